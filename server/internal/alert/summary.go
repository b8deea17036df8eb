package alert

import (
	"fmt"
	"strings"
	"unicode"
)

const (
	// With these, a summary stays within the 4,000 characters or so that chat services show.
	maxLines, maxSentenceRunes = 8, 160
	// harmless is the punctuation that means nothing to them.
	harmless = ` .,:;'"()+-=%`
)

// summarize is a post for people: a line for each of the first alerts, under the totals if there are more.
func summarize(entries []entry) string {
	var lines []string
	if len(entries) > maxLines {
		lines = append(lines, totals(entries))
	}
	for _, e := range entries[:min(len(entries), maxLines)] {
		lines = append(lines, e.line())
	}
	if len(entries) > maxLines {
		lines = append(lines, fmt.Sprintf("and %d more", len(entries)-maxLines))
	}
	return strings.Join(lines, "\n")
}

// totals is such as "12 alerts: 10 silent raised, 2 stuck cleared".
func totals(entries []entry) string {
	var kinds []string
	counts := map[string]int{}
	for _, e := range entries {
		kind := string(e.code) + " " + e.state()
		if counts[kind]++; counts[kind] == 1 {
			kinds = append(kinds, kind)
		}
	}
	for i, kind := range kinds {
		kinds[i] = fmt.Sprint(counts[kind], " ", kind)
	}
	return fmt.Sprintf("%d alerts: %s", len(entries), strings.Join(kinds, ", "))
}

func (e entry) line() string {
	head := fmt.Sprintf("%s: %s %s", quote(e.name), e.code, e.state())
	switch {
	case e.cause == recovered:
		return head + "."
	case e.cause != noticed:
		return head + ". " + endings[e.cause].message
	case e.flapping:
		head += ", and flapping"
	}
	return head + ". " + firstSentence(e.message)
}

// lookalikes stand in for what would end a code span, or make a mention, a link or an entity even within one.
var lookalikes = strings.NewReplacer("`", "ˋ", "<", "‹", ">", "›", "@", "＠", "&", "＆")

// quote makes a code span of a client's text.
func quote(name string) string {
	return "`" + strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return unicode.ReplacementChar
		}
		return r
	}, lookalikes.Replace(name)) + "`"
}

// firstSentence leaves out a notice's advice, and any markup, since a message may quote a spec.
func firstSentence(message string) string {
	sentence, _, _ := strings.Cut(message, ". ")
	return fmt.Sprintf("%.*s.", maxSentenceRunes, strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(harmless, r) {
			return r
		}
		return ' '
	}, strings.TrimSuffix(sentence, ".")))
}
