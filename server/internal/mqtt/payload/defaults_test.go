package payload

import (
	"strings"
	"testing"
)

const tasmotaState = `{"Time":"2026-01-05T10:00:00","Uptime":"3T04:10:00","UptimeSec":274200,"Vcc":3.1,"Heap":27,"SleepMode":"Dynamic","Sleep":50,"LoadAvg":19,
"MqttCount":2,"Berry":{"HeapUsed":4,"Objects":51},"POWER":"ON","Dimmer":40,"Wifi":{"AP":1,"SSId":"loft","Channel":6,"RSSI":72,"Signal":-64,"LinkCount":1}}`

const zigbeeClimate = `{"battery":97,"last_seen":1767603600123,"elapsed":60012,"linkquality":120,"temperature":19.5,"voltage":2985,"update_available":false,
"update":{"installed_version":587,"latest_version":590,"progress":12.5,"remaining":840,"state":"updating"},
"device":{"applicationVersion":3,"friendlyName":"cellar","hardwareVersion":30,"manufacturerID":4151,"networkAddress":5121,"stackVersion":2,"zclVersion":1}}`

// measurements are topics and payloads, with what the defaults must leave of them.
var measurements = [][3]string{
	{"tele/attic/SENSOR", tasmotaSensor, "/AM2301/Temperature=21.4 /AM2301/Humidity=48.2 /AM2301/DewPoint=10"},
	{"plug/tele/SENSOR", `{"Time":1767603600,"ENERGY":{"Total":3.2,"Power":[40,0]}}`, "/ENERGY/Total=3.2 /ENERGY/Power/0=40 /ENERGY/Power/1=0"},
	{"tele/attic/STATE", tasmotaState, "/Vcc=3.1 /Dimmer=40 /Wifi/RSSI=72 /Wifi/Signal=-64"},
	{"house/loft/lamp/tele/STATE", tasmotaState, "/Vcc=3.1 /Dimmer=40 /Wifi/RSSI=72 /Wifi/Signal=-64"},
	{"tele/meter/RESULT", `{"SerialReceived":{"level":12}}`, "/SerialReceived/level=12"},
	{"stat/plug/POWER", "ON", "=1"},
	{"plug/stat/POWER2", "OFF", "=0"},
	{"zigbee2mqtt/cellar", zigbeeClimate, "/battery=97 /linkquality=120 /temperature=19.5 /voltage=2985"},
	{"zigbee2mqtt_shed/north/wall", zigbeeClimate, "/battery=97 /linkquality=120 /temperature=19.5 /voltage=2985"},
	{"zigbee2mqtt/garage/device", `{"contact":true,"device_temperature":24}`, "/contact=1 /device_temperature=24"},
	{"zigbee2mqtt/garden/bridge", `{"temperature":3}`, "/temperature=3"},
	{"zigbee2mqtt/room/availability", `{"occupancy":false}`, "/occupancy=0"},
	{"zigbee2mqtt/cellar/humidity", "61", "=61"},
	{"porch/sensor/temperature/state", "4.5", "=4.5"},
	{"porch/binary_sensor/status/state", "ON", "=1"},
	{"porch/sensor/command/state", "3", "=3"},
	{"porch/light/lamp/state", `{"state":"ON","brightness":200}`, "/brightness=200"},
	{"homeassistant/sensor/outside/state", "7.25", "=7.25"},
	{"homeassistant/sensor/config/state", "2", "=2"},
	{"homeassistant/climate/hall/current_temperature", "20", "=20"},
	{"shellies/shellyplug-s-0A1B2C/relay/0/power", "61.2", "=61.2"},
	{"shellyplus1pm-0a1b/status/switch:0", `{"id":0,"output":true,"aenergy":{"total":8.5,"minute_ts":1767603600}}`, "/output=1 /aenergy/total=8.5"},
	{"shellyplus1pm-0a1b/events/rpc", `{"method":"NotifyStatus","params":{"ts":1767603600.5,"switch:0":{"id":0,"apower":9},"sys":{"uptime":5}}}`, "/params/switch:0/apower=9"},
	{"zwave/hall/49/0/Air_temperature", `{"time":1767603600123,"value":20.5}`, "/value=20.5"},
	{"homie/shed/climate/temperature", "8", "=8"},
	{"homie/shed/$stats/battery", "80", "=80"},
	{"pump/status", "ON", "=1"},
	{"boiler/set/temperature", "55", "=55"},
	{"ping/router", `{"time":0.4,"ts":18}`, "/time=0.4 /ts=18"},
}

// chatter is topics, under a payload, of which the defaults must leave nothing.
var chatter = map[string]string{
	`{"qos":1,"dev":{"sw":2}}`: `homeassistant/sensor/porch/config homeassistant/sensor/porch/heat/config tasmota/discovery/0A1B2C/sensors esphome/discover/porch
		stat/plug/RESULT plug/stat/RESULT stat/plug/STATUS stat/home/plug/STATUS11 tele/plug/INFO1 tele/plug/INFO2 plug/tele/INFO3
		zigbee2mqtt/bridge/info zigbee2mqtt/bridge/response/permit_join zigbee2mqtt/lamp/set zigbee2mqtt/hall/lamp/left/set zigbee2mqtt/lamp/get
		porch/light/lamp/command shellies/announce shellies/plug/announce shellyplus1pm-0a1b/status/sys
		zwave/_CLIENTS/ZWAVE_GATEWAY-hub/status zwave/_EVENTS/ZWAVE_GATEWAY-hub/node zwave/hall/nodeinfo homie/5/shed/$description`,
	"1": `$SYS/broker/clients/total cmnd/plug/Dimmer plug/cmnd/POWER zigbee2mqtt/lamp/set/brightness zigbee2mqtt/lamp/last_seen
		porch/climate/stove/target_temperature/command shellies/plug/relay/0/command shellyplus1pm-0a1b/command/switch:0
		zwave/lamp/38/1/targetValue/set homie/shed/$stats/uptime homie/shed/$fw/version homie/shed/lamp/level/set`,
	"true":                       "shellies/plug/online shellyplus1pm-0a1b/online homie/shed/lamp/on/$settable homie/shed/lamp/on/$retained",
	"Online":                     "tele/plug/LWT plug/tele/LWT porch/status homeassistant/status zigbee2mqtt/hall/lamp/availability",
	`{"state":"offline"}`:        "zigbee2mqtt/hall/lamp/availability zigbee2mqtt/bridge/state",
	"\x1b[0;36m[D][sensor]: 4.5": "porch/debug",
}

func TestTheDefaultsKeepMeasurements(t *testing.T) {
	d := mustDecoder(t, Rules{})
	for _, c := range measurements {
		checkDecode(t, d, c[0], c[1], c[2])
	}
}

func TestTheDefaultsLeaveOutChatter(t *testing.T) {
	d, all := mustDecoder(t, Rules{}), mustDecoder(t, Rules{NoDefaultExcludes: true})
	for payload, topics := range chatter {
		for _, topic := range strings.Fields(topics) {
			checkDecode(t, d, topic, payload, "excluded")
			if payload == "1" {
				checkDecode(t, all, topic, payload, "=1")
			}
		}
	}
}

func TestAFullNameOverridesAnyDefault(t *testing.T) {
	for _, group := range DefaultExcludes() {
		for _, text := range group.Patterns {
			name := strings.NewReplacer("**", "x", "*", "x", "#", "x").Replace(text)
			checkDecode(t, mustDecoder(t, Rules{}), name, "1", "excluded")
			checkDecode(t, mustDecoder(t, Rules{Include: []string{name}}), name, "1", "=1")
		}
	}
}
