//go:build !amd64 || purego

package quantile

func (r *ranking) rank(last int) { r.rankPortable(last) }
