package core

// A cache has an allowance in bytes, and spends it on cells in its stocks:
//
//	granted = Σ len(stocks[class].cells) × the class's size ≤ allowance
//
// So the fast paths count nothing, as a push only needs a cell. A stock gains cells when it
// overflows or is refilled, and loses those that a trim finds it did not need. When the allowance is
// spent, a stock takes from the one that has the most bytes, until the two are about level.

const (
	// Without a cap, each cache may have baseAllowance and its share of sharedAllowance.
	baseAllowance   = 4 << 20
	sharedAllowance = 64 << 20
	maxAllowance    = 32 << 20

	// With one, they share this fraction of it.
	capDivisor = 8
)

// allowance returns what each cache may spend now. One that has more gives it up at its next trim
// or overflow.
func (s *cacheSet) allowance() int64 {
	n := int64(max(s.enlisted.Load(), 1))
	allowance := max(min(baseAllowance+sharedAllowance/n, maxAllowance), s.leastAllowance)
	if s.limit > 0 {
		allowance = min(allowance, s.limit/capDivisor/n)
	}
	return allowance
}

// grant gives a stock as near to n cells as its limit and the allowance permit.
func (c *cache) grant(class uint8, n int) {
	s, size := c.stock(class), int64(c.set.sizeOf(class))
	more := int64(min(n, c.limits[class]) - len(s.cells))
	if more > 0 && size > 0 {
		has := c.grantOf(class)
		if more = min(more, max(maxBatchBytes/size, 1), c.makeWay(size, has+size)/size); more > 0 {
			c.granted += more * size
			c.mostGranted = max(c.mostGranted, has+more*size)
		}
	}
	if more > 0 {
		s.resize(len(s.cells) + int(more))
	}
}

func (c *cache) grantOf(class uint8) int64 {
	return int64(len(c.stock(class).cells)) * int64(c.set.sizeOf(class))
}

// makeWay tries to leave need bytes of the allowance unspent, at the cost of the stocks that have more
// than level. It returns what is unspent.
func (c *cache) makeWay(need, level int64) (unspent int64) {
	allowance := c.set.allowance()
	if need > allowance {
		need, level = 0, 0
	}
	for allowance-c.granted < need && c.mostGranted > level {
		richest := uint8(0)
		c.mostGranted = 0
		for class := range uint8(len(c.set.depots.classes)) {
			if has := c.grantOf(class); has > c.mostGranted {
				richest, c.mostGranted = class, has
			}
		}
		if c.mostGranted > level {
			s := c.stock(richest)
			n := max(len(s.cells)/4, 1)
			c.flush(richest, s.len()+n-len(s.cells), 0)
			c.revoke(richest, n)
		}
	}
	return allowance - c.granted
}

// revoke takes n empty cells from a stock of slots.
func (c *cache) revoke(class uint8, n int) {
	s := c.stock(class)
	s.resize(len(s.cells) - n)
	c.granted -= int64(n) * int64(c.set.sizeOf(class))
}
