package core

// A cache has a budget in bytes, and spends it on places in its stocks:
//
//	granted = Σ len(stocks[class].places) × the class's size ≤ budget
//
// So the fast paths count nothing, as a push only needs a place. A stock gains places when it
// overflows or is refilled, and loses those that a trim finds it did not need. When the budget is
// spent, a smaller class takes from a larger one, since it makes more hits of the same bytes.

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
	s := c.stock(class)
	more := int64(min(n, c.set.limits[class]) - len(s.places))
	if more <= 0 {
		return
	}
	if size := int64(c.set.sizeOf(class)); size > 0 {
		more = min(more, max(c.makeWay(class+1, size), 0)/size)
		c.granted += more * size
	}
	s.resize(len(s.places) + int(more))
}

// makeWay tries to leave need bytes of the budget unspent, at the cost of the classes from first
// on, and returns what is unspent. The largest go first, and empty places before slots.
func (c *cache) makeWay(first uint8, need int64) (unspent int64) {
	budget := c.set.budget()
	if need > budget {
		need = 0
	}
	for _, evict := range [...]bool{false, true} {
		for class := uint8(len(c.set.depots.classes)); class > first && budget-c.granted < need; {
			class--
			s, size := c.stock(class), int64(c.set.sizeOf(class))
			if len(s.places) == 0 {
				continue
			}
			n := int(min((need-budget+c.granted+size-1)/size, int64(len(s.places))))
			if evict {
				c.flush(class, max(n-(len(s.places)-s.len()), 0), 0)
			}
			c.revoke(class, min(n, len(s.places)-s.len()))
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
