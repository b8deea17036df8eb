package filter

// Components is how many the estimate has, which is one for each weight. It is known without building one.
func (f *Filter) Components() int { return f.taps * f.channels }
