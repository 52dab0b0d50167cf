package core

// A cache has a budget in bytes, and spends it on places in its stocks:
//
//	granted = Σ len(stocks[class].places) × the class's size ≤ budget
//
// So the fast paths count nothing, as a push only needs a place. A stock gains places when it
// overflows or is refilled, and loses those that a trim finds it did not need. When the budget is
// spent, a stock takes from the one that has the most bytes, until the two are about level.

const (
	// Without a cap, each cache may have baseBudget and its share of sharedBudget.
	baseBudget   = 4 << 20
	sharedBudget = 64 << 20
	maxBudget    = 32 << 20

	// With one, they share this fraction of it.
	capDivisor = 8
)

// budget returns what each cache may spend now. One that has more gives it up at its next trim
// or overflow.
func (s *cacheSet) budget() int64 {
	n := int64(max(s.enlisted.Load(), 1))
	budget := max(min(baseBudget+sharedBudget/n, maxBudget), s.leastBudget)
	if s.limit > 0 {
		budget = min(budget, s.limit/capDivisor/n)
	}
	return budget
}

// grant gives a stock as near to n places as its limit and the budget allow.
func (c *cache) grant(class uint8, n int) {
	s, size := c.stock(class), int64(c.set.sizeOf(class))
	more := int64(min(n, c.limits[class]) - len(s.places))
	if more > 0 && size > 0 {
		has := c.grantOf(class)
		if more = min(more, max(maxBatchBytes/size, 1), c.makeWay(size, has+size)/size); more > 0 {
			c.granted += more * size
			c.mostGranted = max(c.mostGranted, has+more*size)
		}
	}
	if more > 0 {
		s.resize(len(s.places) + int(more))
	}
}

func (c *cache) grantOf(class uint8) int64 {
	return int64(len(c.stock(class).places)) * int64(c.set.sizeOf(class))
}

// makeWay tries to leave need bytes of the budget unspent, at the cost of the stocks that have more
// than level. It returns what is unspent.
func (c *cache) makeWay(need, level int64) (unspent int64) {
	budget := c.set.budget()
	if need > budget {
		need, level = 0, 0
	}
	for budget-c.granted < need && c.mostGranted > level {
		richest := uint8(0)
		c.mostGranted = 0
		for class := range uint8(len(c.set.depots.classes)) {
			if has := c.grantOf(class); has > c.mostGranted {
				richest, c.mostGranted = class, has
			}
		}
		if c.mostGranted > level {
			s := c.stock(richest)
			n := max(len(s.places)/4, 1)
			c.flush(richest, s.len()+n-len(s.places), 0)
			c.revoke(richest, n)
		}
	}
	return budget - c.granted
}

// revoke takes n empty places from a stock of slots.
func (c *cache) revoke(class uint8, n int) {
	s := c.stock(class)
	s.resize(len(s.places) - n)
	c.granted -= int64(n) * int64(c.set.sizeOf(class))
}
