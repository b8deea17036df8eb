module github.com/monro/monro/bench

go 1.26

require github.com/monro/monro v0.0.0

replace github.com/monro/monro => ../
