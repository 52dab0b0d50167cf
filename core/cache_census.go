package core

// A census is what a cache held at about some moment.
type census struct {
	slots         [numStocks]int32
	allocs, trims int // allocs changes with each allocation
}

// census may be called by any goroutine. It reads words that the owner writes with
// no synchronization, which is what keeps statistics off the fast path. Go defines
// such a read to return a value that was written, and no pointer is followed, so
// the result is at worst out of date.
//
//go:norace
//go:noinline
func (c *cache) census() census {
	n := census{allocs: c.counted - c.countdown - c.untilTrim, trims: c.trims}
	for class := range n.slots {
		n.slots[class] = int32(c.stocks[class].n)
	}
	return n
}
