// Package python holds no Go. It lets "go generate" keep the Python client's description of the API current.
package python

//go:generate go -C ../.. tool -modfile=tools/buf.mod buf build proto --as-file-descriptor-set --exclude-source-info -o clients/python/src/monro/api.binpb
