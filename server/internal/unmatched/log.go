package unmatched

import (
	"slices"
	"time"

	"go.uber.org/zap"
)

const (
	// A sender of more than monro is meant to take would make the log a steady noise. So only new names earn the shorter period.
	newsPeriod, routinePeriod = time.Minute, time.Hour
	maxExamples               = 5
)

// logState is about the time since the last line.
type logState struct {
	written      time.Time
	observations uint64
	// news says that a name has entered the sample.
	news bool
}

// Log writes a line if one is due. Call it often.
func (s *Sample) Log(log *zap.Logger, now time.Time) {
	if observations, examples := s.due(now); observations > 0 {
		log.Warn(`dropped observations for names that no estimator or template matches; "monro list --unmatched" gives the command that would catch them`,
			zap.Uint64("observations", observations), zap.Strings("examples", examples))
	}
}

func (s *Sample) due(now time.Time) (observations uint64, examples []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	period := routinePeriod
	if s.log.news {
		period = newsPeriod
	}
	if s.log.observations == 0 || now.Sub(s.log.written) < period {
		return 0, nil
	}
	// Each example is of another family, and is new if any is.
	var shown []*family
	for _, e := range s.entries {
		fitting := !e.logged || !s.log.news && e.Last.After(s.log.written)
		if e.logged = true; fitting && len(shown) < maxExamples && !slices.Contains(shown, e.families[0]) {
			shown, examples = append(shown, e.families[0]), append(examples, e.Name.Name)
		}
	}
	observations, s.log = s.log.observations, logState{written: now}
	return observations, examples
}
