package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const statusPrefix = "STATUS_"

// usualNotices are offered, but any code is taken: each kind has its own, and the daemon may be newer than the command.
var usualNotices = []string{"stuck", "silent", "out_of_range", "erratic", "unusual", "diverging", "invalid", "repeated_times"}

// statusWords are in the order of the enum.
func statusWords() (words []string) {
	values := monrov1.Status(0).Descriptor().Values()
	for i := 1; i < values.Len(); i++ { // the first is never sent
		words = append(words, strings.ToLower(strings.TrimPrefix(string(values.Get(i).Name()), statusPrefix)))
	}
	return words
}

// conditionFlags are --notice and --status.
type conditionFlags struct{ notices, statuses []string }

func addConditionFlags(command *cobra.Command) *conditionFlags {
	f := &conditionFlags{}
	// Not pflag's own lists, which make nothing of an empty value: from an unset variable, that would list everything.
	list := func(name, usage string, into *[]string, offered []string) {
		command.Flags().Func(name, usage, func(text string) error {
			*into = append(*into, strings.Split(text, ",")...)
			return nil
		})
		completeList(command, name, offered)
	}
	list("notice", "only those with one of these `CODES`, such as stuck,silent", &f.notices, usualNotices)
	list("status", "only those with one of these `STATUSES`: "+strings.Join(statusWords(), ", "), &f.statuses, statusWords())
	return f
}

func (f *conditionFlags) any() bool { return len(f.notices)+len(f.statuses) > 0 }

// asCode takes a word as a table or the API shows it: "warming up" is warming_up.
func asCode(word string) string {
	return strings.NewReplacer(" ", "_", "-", "_").Replace(strings.ToLower(strings.TrimSpace(word)))
}

func (f *conditionFlags) parse() (condition monro.Condition, _ error) {
	for _, word := range f.notices {
		if asCode(word) == "" {
			return condition, usagef("--notice has an empty code; want one such as stuck")
		}
		condition.Notices = append(condition.Notices, asCode(word))
	}
	for _, word := range f.statuses {
		status := monrov1.Status_value[statusPrefix+strings.TrimPrefix(strings.ToUpper(asCode(word)), statusPrefix)]
		if slices.Contains(usualNotices, asCode(word)) {
			return condition, usagef("%s is a notice, and not a status; want --notice %[1]s", asCode(word))
		} else if status == 0 {
			return condition, usagef("--status is %q; want one of %s", word, strings.Join(statusWords(), ", "))
		}
		condition.Statuses = append(condition.Statuses, monrov1.Status(status))
	}
	return condition, nil
}

// describeNoneFound also questions a code that may be misspelt, since that would look like good news.
func describeNoneFound(prefix string, condition monro.Condition) string {
	var wanted, statuses []string
	if len(condition.Notices) > 0 {
		wanted = append(wanted, "the notice "+strings.Join(condition.Notices, " or "))
	}
	for _, status := range condition.Statuses {
		statuses = append(statuses, render.EnumWord(status))
	}
	if len(statuses) > 0 {
		wanted = append(wanted, "the status "+strings.Join(statuses, " or "))
	}
	text := "No estimate"
	if prefix != "" {
		text += fmt.Sprintf(" under %q", prefix)
	}
	text += " has " + strings.Join(wanted, ", and ") + ".\n"
	for _, code := range condition.Notices {
		if slices.Contains(statusWords(), code) {
			text += fmt.Sprintf("%s is a status; did you mean --status %[1]s?\n", code)
		} else if near := didYouMean("", code, usualNotices); near != "" && !slices.Contains(usualNotices, code) {
			text += fmt.Sprintf("%s is not a usual code%s\n", code, near)
		}
	}
	return text
}
