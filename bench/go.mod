module github.com/monro/monro/bench

go 1.26.0

require (
	github.com/c-bata/goptuna v0.9.0
	github.com/monro/monro v0.0.0
	gonum.org/v1/gonum v0.17.0
)

replace github.com/monro/monro => ../
