// Package datasets gives tests the real series and the peers' outputs that are
// kept outside the repository, in ../shared. A test that needs them is skipped
// where they are absent.
package datasets

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/prerequisite"
)

// QuantileSeries are the files, from the Numenta Anomaly Benchmark (MIT licence),
// on which quantiles are judged. Each has a column named "value".
var QuantileSeries = []string{
	"data/TravelTime_387.csv",
	"data/ambient_temperature_system_failure.csv",
	"data/ec2_disk_write_bytes_1ef3de.csv",
	"data/ec2_request_latency_system_failure.csv",
}

// Sensors are real series for [Sensor]. The last is a tide gauge with frozen stretches and wild values.
var Sensors = []string{
	"building_power", "estuary_salinity", "melbourne_temp", "room_co2", "room_light", "room_sound", "room_temp", "solar_collector",
	"solar_sensor4", "solar_tank", "valencia_no2", "valencia_pm10", "valencia_wind", "victoria_demand", "yosemite_temp", FaultySensor,
}

// FaultySensor is the one of [Sensors] that is not healthy.
const FaultySensor = "tide_level"

// Sensor reads one of [Sensors]. Its times are since the start of 1970.
func Sensor(t testing.TB, name string) (times []time.Duration, values []float64) {
	t.Helper()
	file := "data/sensors/" + name + ".csv"
	for _, seconds := range Column(t, file, "time") {
		times = append(times, time.Duration(seconds)*time.Second)
	}
	return times, Column(t, file, "value")
}

// Path locates a file such as "data/TravelTime_387.csv", or skips the test.
func Path(t testing.TB, name string) string {
	t.Helper()
	_, source, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(source), "..", "..", "..", "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		prerequisite.Missing(t, "data", err)
	}
	return path
}

// Column reads the numbers under one heading of a CSV file.
func Column(t testing.TB, name, heading string) []float64 {
	t.Helper()
	file, err := os.Open(Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	at := slices.Index(rows[0], heading)
	if at < 0 {
		t.Fatalf("%s has no column %q", name, heading)
	}
	values := make([]float64, len(rows)-1)
	for i, row := range rows[1:] {
		if values[i], err = strconv.ParseFloat(row[at], 64); err != nil {
			t.Fatal(err)
		}
	}
	return values
}

// JSON decodes a file such as "golden/lms_taps_coloured.json".
func JSON(t testing.TB, name string, into any) {
	t.Helper()
	data, err := os.ReadFile(Path(t, name))
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		t.Fatal(err)
	}
}
