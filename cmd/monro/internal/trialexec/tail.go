package trialexec

import "strings"

const tailBytes = 16 << 10

// A tail keeps the end of what is written to it, however much a program prints.
type tail struct{ kept []byte }

func (t *tail) Write(p []byte) (int, error) {
	if t.kept = append(t.kept, p...); len(t.kept) > 2*tailBytes {
		t.kept = t.kept[:copy(t.kept, t.kept[len(t.kept)-tailBytes:])]
	}
	return len(p), nil
}

// lastLine is the last one that is not blank. A carriage return ends a line too, as after a progress bar.
func (t *tail) lastLine() string {
	text := strings.TrimSpace(string(t.kept))
	return strings.TrimSpace(text[strings.LastIndexAny(text, "\r\n")+1:])
}
