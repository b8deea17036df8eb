package configfile

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/monro/monro/server"
)

// subscription reads an entry whose keys are the flags of "monro serve" without "mqtt-".
func (f *file) subscription(entry *yaml.Node) error {
	s := server.Subscription{Source: f.place(entry)}
	fields := map[string]any{
		"broker": &s.Broker, "topics": &s.Topics, "user": &s.User, "password_file": &s.PasswordFile,
		"ca": &s.CAFile, "client_cert": &s.CertFile, "client_key": &s.KeyFile, "client_id": &s.ClientID, "version": &s.Version,
		"include": &s.Include, "exclude": &s.Exclude, "no_default_excludes": &s.NoDefaultExcludes, "strings": &s.Strings,
		"time_fields": &s.TimeFields, "time_zone": &s.TimeZone, "publish": &s.Publish,
	}
	keys, given := slices.Sorted(maps.Keys(fields)), map[int]bool{}
	err := f.eachPair(entry, func(key, value *yaml.Node) error {
		at := slices.IndexFunc(keys, func(known string) bool { return plainKey(known) == plainKey(key.Value) })
		if at < 0 {
			return f.errorf(key, "%q is unknown; want one of %s", key.Value, strings.Join(keys, ", "))
		} else if given[at] {
			return f.errorf(key, "%q is given twice", key.Value)
		}
		given[at] = true
		return f.setting(key, resolve(value), fields[keys[at]])
	})
	if err == nil && s.Broker == "" {
		err = f.errorf(entry, `the subscription has no broker; want one such as "broker: tcp://HOST:1883"`)
	}
	// The daemon may be started from anywhere.
	for _, path := range []*string{&s.PasswordFile, &s.CAFile, &s.CertFile, &s.KeyFile} {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(filepath.Dir(f.path), *path)
		}
	}
	f.Subscriptions = append(f.Subscriptions, s)
	return err
}

// plainKey is the same for time_fields, time-field and timeFields.
func plainKey(key string) string {
	return strings.TrimSuffix(strings.ToLower(strings.NewReplacer("_", "", "-", "").Replace(key)), "s")
}

func (f *file) setting(key, value *yaml.Node, field any) error {
	list, isList := field.(*[]string)
	switch {
	case isList && value.Kind == yaml.SequenceNode:
		return f.eachItem(key, value, func(item *yaml.Node) error {
			*list = append(*list, "")
			return f.setting(key, resolve(item), &(*list)[len(*list)-1])
		})
	case value.Kind != yaml.ScalarNode || isNull(value):
		return f.errorf(key, `%s wants a value; put one that has "#" or "*" in quotes`, key.Value)
	case isList:
		*list = []string{value.Value}
	default:
		if text, isText := field.(*string); isText {
			*text = value.Value
		} else if value.Decode(field) != nil {
			return f.errorf(key, "%s is %q; want true or false", key.Value, value.Value)
		}
	}
	return nil
}
