package payload

// An ExcludeGroup is the patterns for one kind of message that holds no measurement.
type ExcludeGroup struct {
	About    string
	Patterns []string
}

// DefaultExcludes returns what is left out unless the rules say otherwise.
func DefaultExcludes() []ExcludeGroup {
	return []ExcludeGroup{
		{"the broker's own figures", []string{"$SYS/#"}},
		{"discovery", []string{"homeassistant/*/*/config/#", "homeassistant/*/*/*/config/#", "tasmota/discovery/#", "esphome/discover/#"}},
		{"zigbee2mqtt's bridge", []string{"zigbee2mqtt*/bridge/#"}},
	}
}
