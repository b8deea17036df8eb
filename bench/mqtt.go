package main

import (
	"errors"
	"fmt"
	"time"
)

// messagesPerSecond turns -duration into a count, since every side must take the same stream.
const messagesPerSecond = 50_000

// mqttDevices each have a topic.
var mqttDevices = workload{prefix: "tele", estimators: 100, perName: batchSize / 100}

// A messageStream is a kind of payload, with so many readings in each.
type messageStream struct {
	name    string
	fields  int
	payload func(value float64) string
}

var messageStreams = []messageStream{
	{"bare numbers", 1, func(value float64) string { return fmt.Sprintf("%.2f", 20+value) }},
	{"Tasmota's JSON with 3 fields", 3, func(value float64) string {
		return fmt.Sprintf(`{"Time":"2026-01-05T10:00:00","AM2301":{"Temperature":%.1f,"Humidity":%.1f,"DewPoint":%.1f},"TempUnit":"C"}`, 20+value, 50-value, 9+value/2)
	}},
}

// mqttVersions are what the daemon speaks. With a broker that has both, it chooses the first.
var mqttVersions = []string{"5", "3.1.1"}

// A delivery gets so many batches to a subscriber. It returns the part that is to be timed.
type delivery func(broker *mosquitto, s subscriber, batches int) (begin func() error, err error)

// deliverLive publishes, as fast as the broker takes it, to a subscriber that is waiting.
func deliverLive(broker *mosquitto, s subscriber, batches int) (func() error, error) {
	return func() error { return broker.publish(batches) }, s.start(batches * batchSize)
}

// deliverBacklog has the publisher finish first, so that it cannot be what holds a subscriber back.
// The broker is frozen while the subscriber starts, which keeps that out of the time.
func deliverBacklog(broker *mosquitto, s subscriber, batches int) (func() error, error) {
	if err := errors.Join(broker.publish(batches), broker.freeze()); err != nil {
		return nil, err
	}
	return broker.thaw, s.start(batches * batchSize)
}

func batchesIn(length time.Duration) int {
	return max(1, int(length.Seconds()*messagesPerSecond/batchSize))
}

// A subscription is a subscriber with a broker to itself.
type subscription struct {
	side
	broker     *mosquitto
	subscriber subscriber
	deliver    delivery
	// brokerCPU is the broker's seconds for each message, by round. It shows when the broker set the pace.
	brokerCPU []float64
}

func newSubscription(name string, broker *mosquitto, s subscriber, deliver delivery) *subscription {
	sub := &subscription{broker: broker, subscriber: s, deliver: deliver}
	sub.side = side{name: name, check: s.check, round: func(length time.Duration) (sample, error) {
		take, err := sub.prepare(length)
		if err != nil {
			return sample{}, err
		}
		result, err := take(length)
		if err != nil {
			return sample{}, err
		}
		sub.brokerCPU = append(sub.brokerCPU, result.cpu.Seconds()/float64(result.count))
		result.cpu, err = s.stop()
		return result, err
	}}
	return sub
}

// prepare starts the subscriber. take is timed from the first message to the last one's being taken, and charged the broker's CPU time.
func (s *subscription) prepare(length time.Duration) (take func(time.Duration) (sample, error), err error) {
	batches := batchesIn(length)
	begin, err := s.deliver(s.broker, s.subscriber, batches)
	return func(time.Duration) (sample, error) {
		return timed(s.broker.pid(), func() (int, error) {
			if err := begin(); err != nil {
				return 0, err
			}
			return batches * batchSize, s.subscriber.finish()
		})
	}, err
}

// profile is the daemon's method of that name, for a daemon that each round starts anew.
func (s *subscription) profile(row string) error {
	d, isDaemon := s.subscriber.(*daemonSubscriber)
	if !isDaemon || d.rig.profileDir == "" {
		return nil
	}
	if _, err := d.stop(); err != nil { // the check left it running
		return err
	}
	take, err := s.prepare(profileSeconds * time.Second / 2)
	if err != nil {
		return err
	}
	return d.profileAs(row, &side{round: take})
}

func mqttLive(r *rig) error    { return r.mqttRows("live", deliverLive) }
func mqttBacklog(r *rig) error { return r.mqttRows("backlog", deliverBacklog) }

func (r *rig) mqttRows(how string, deliver delivery) error {
	for _, stream := range messageStreams {
		if err := r.againstMosquittoSub(how, deliver, stream); err != nil {
			return err
		}
		r.release()
	}
	r.table.note("MQTT, %s: a round is %s messages at QoS 1 over %d topics, and figures are for each message. Each side has its own Mosquitto, "+
		"which queues without limit, and a persistent session, and its count is checked. monro has `--data`, and a sensor for each field. "+
		"`mosquitto_sub -q 1 -c` prints to /dev/null and is otherwise at its defaults, so it speaks 3.1.1.",
		how, grouped(batchesIn(r.duration)*batchSize), mqttDevices.estimators)
	return nil
}

func (r *rig) againstMosquittoSub(how string, deliver delivery, stream messageStream) error {
	broker, err := r.mosquitto(stream)
	if err != nil {
		return err
	}
	discarder, err := newDiscarder(broker)
	if err != nil {
		return err
	}
	peer := newSubscription("`mosquitto_sub`", broker, discarder, deliver)
	sides := []*side{&peer.side}
	var ours []*subscription
	for _, version := range mqttVersions {
		broker, err := r.mosquitto(stream)
		if err != nil {
			return err
		}
		d, err := r.daemonSubscriber(broker, stream, "--mqtt-version", version)
		if err != nil {
			return err
		}
		s := newSubscription("monro", broker, d, deliver)
		ours, sides = append(ours, s), append(sides, &s.side)
	}
	if err := r.interleave(r.duration, sides...); err != nil {
		return err
	}
	for i, version := range mqttVersions {
		title := fmt.Sprintf("MQTT %s, %s, %s", version, how, stream.name)
		r.table.compare(title, perSecond, &ours[i].side, &peer.side, atLeast(0.5, 1))
		r.table.note("%s: the broker's CPU time is %s, and %s with `mosquitto_sub`.", title, ours[i].brokerTime(), peer.brokerTime())
		if err := ours[i].profile(fmt.Sprintf("v%s-%d", version, stream.fields)); err != nil {
			return err
		}
	}
	return nil
}

// brokerTime leaves out the round that warmed up.
func (s *subscription) brokerTime() string { return quantity(median(s.brokerCPU[1:]), seconds) }
