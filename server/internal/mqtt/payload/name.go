package payload

import "github.com/monro/monro/server/internal/naming"

// root is the first segment of every name.
var root = Prefix[:len(Prefix)-1]

// appendSegment adds a slash and a level of a topic or a key, unless that is empty.
func appendSegment[Text string | []byte](name []byte, text Text) []byte {
	if len(text) == 0 {
		return name
	}
	return naming.AppendSegment(append(name, '/'), text)
}
