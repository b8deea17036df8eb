package payload

// An ExcludeGroup is the patterns for one kind of message that holds no measurement.
type ExcludeGroup struct {
	About    string
	Patterns []string
}

// DefaultExcludes returns what is left out unless the rules say otherwise.
//
// Each pattern is as narrow as its source allows, since a stray estimator is easier to notice than a missing one.
// Tasmota's prefix may be anywhere in a topic, and a name in zigbee2mqtt may have slashes, as "garage/device" has.
func DefaultExcludes() []ExcludeGroup {
	return []ExcludeGroup{
		{"the broker's own figures", []string{"$SYS/#"}},
		{"discovery", []string{"homeassistant/*/*/config/#", "homeassistant/*/*/*/config/#", "tasmota/discovery/#", "esphome/discover/#"}},
		{"timestamps", beneath("**/", "last_seen", "timestamp", "Timestamp", "unixtime")},
		{"Tasmota's commands and replies", []string{"**/cmnd/#", "**/stat/**/RESULT/**", "**/stat/**/STATUS*/**"}},
		{"Tasmota's announcements and clock", beneath("**/tele/**/", "LWT", "INFO1/**", "INFO2/**", "INFO3/**", "Time")},
		{"Tasmota's housekeeping", beneath("**/tele/**/STATE/", "Uptime*", "Heap", "Sleep", "LoadAvg", "MqttCount", "Berry/**", "Wifi/AP", "Wifi/Channel", "Wifi/LinkCount")},
		{"zigbee2mqtt's bridge", []string{"zigbee2mqtt*/bridge/#"}},
		{"zigbee2mqtt's commands", beneath("zigbee2mqtt*/*/**/", "set/#", "get/#")},
		{"zigbee2mqtt's housekeeping", beneath("zigbee2mqtt*/*/**/", "elapsed", "update_available", "update/*_version", "update/progress", "update/remaining",
			"device/*Version", "device/manufacturerID", "device/networkAddress")},
		{"ESPHome's and Shelly's commands and logs", []string{"**/command", "**/light/*/command/**", "shelly*/command/**", "**/debug"}},
		{"Shelly's housekeeping", []string{"shellies/**/announce/#", "shellies/*/online", "shelly*/online", "shelly*/**/id", "shelly*/**/ts", "shelly*/**/minute_ts", "shelly*/**/sys/**"}},
		{"Z-Wave JS's gateway, commands and clock", beneath("zwave*/", "_CLIENTS/#", "_EVENTS/#", "**/nodeinfo/#", "**/lastActive/#", "**/set/#", "**/time", "**/nodeId")},
		{"Homie's attributes and commands", beneath("homie/**/", "$settable", "$retained", "$homie", "$description/#", "$fw/#", "$implementation/#", "$stats/uptime", "$stats/interval", "*/*/*/set")},
	}
}

func beneath(start string, ends ...string) []string {
	patterns := make([]string, len(ends))
	for i, end := range ends {
		patterns[i] = start + end
	}
	return patterns
}

// isPresence knows a device's word that it has come or gone. No pattern could stand for this:
// ESPHome says it on <name>/status, where another device may have an ON or a number.
func isPresence(text []byte) bool { return spells(text, "online") || spells(text, "offline") }
