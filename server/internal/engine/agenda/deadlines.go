package agenda

import "container/heap"

// Deadlines has at most one for each slot. The zero value has none.
type Deadlines struct{ byTime byTime }

// Set makes sure that a name comes up no later than due. An earlier deadline stands, so one
// that is put off again and again costs nothing meanwhile. Its owner sets it anew when it comes up.
func (d *Deadlines) Set(name string, slot *Slot, due int64) {
	if place := slot.place(); place < 0 {
		heap.Push(&d.byTime, deadline{item{name, slot}, due})
	} else if due < d.byTime[place].due {
		d.byTime[place].due = due
		heap.Fix(&d.byTime, place)
	}
}

// Cancel removes a slot's deadline, if it has one.
func (d *Deadlines) Cancel(slot *Slot) {
	if place := slot.place(); place >= 0 {
		heap.Remove(&d.byTime, place)
	}
}

// Next removes the earliest deadline if it has come, and returns its name.
func (d *Deadlines) Next(now int64) (name string, ok bool) {
	if len(d.byTime) == 0 || d.byTime[0].due > now {
		return "", false
	}
	name = d.byTime[0].name
	heap.Pop(&d.byTime)
	return name, true
}

type deadline struct {
	item
	due int64
}

// byTime is a heap that tells each slot its place.
type byTime []deadline

func (h byTime) Len() int           { return len(h) }
func (h byTime) Less(i, j int) bool { return h[i].due < h[j].due }

func (h byTime) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].slot.setPlace(i)
	h[j].slot.setPlace(j)
}

func (h *byTime) Push(added any) {
	*h = append(*h, added.(deadline))
	(*h)[len(*h)-1].slot.setPlace(len(*h) - 1)
}

// Pop returns nothing, which spares an allocation.
func (h *byTime) Pop() any {
	last := len(*h) - 1
	(*h)[last].slot.setPlace(-1)
	(*h)[last], *h = deadline{}, (*h)[:last]
	return nil
}
