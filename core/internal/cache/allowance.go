package cache

import "math/bits"

// A cache has an allowance in bytes, and spends it on cells in its stocks:
//
//	granted = Σ len(stock.Cells) × stock.Size ≤ allowance
//
// So the fast paths count nothing, as a push only needs a cell. A stock gains cells when it
// overflows or is refilled, and loses those that a trim finds it did not need. When the allowance is
// spent, a stock takes from the richest one, until the two are about level.
//
// A stock of n cells misses about once in n calls, so its last cell saves about one miss in n² calls, at the price of
// one slot's bytes. Its wealth is therefore n² × size: the bytes that it spends for each miss that it saves.

const (
	// Without a cap, each cache may have baseAllowance and its share of sharedAllowance.
	baseAllowance   = 4 << 20
	sharedAllowance = 64 << 20
	maxAllowance    = 32 << 20

	// With one, they share this fraction of it.
	capDivisor = 8
)

// grants is what a cache has spent.
type grants struct {
	granted int64                  // the bytes that the stocks have cells for
	most    int64                  // no stock has more wealth
	some    [numStocks / 64]uint64 // a bit for each stock of slots that has been granted a cell since the last drain
}

// stocks yields the stocks that may have cells.
func (g *grants) stocks(yield func(uint8) bool) {
	for i, word := range g.some {
		for ; word != 0; word &= word - 1 {
			if !yield(uint8(64*i + bits.TrailingZeros64(word))) {
				return
			}
		}
	}
}

// allowance returns what each cache may spend now. One that has more gives it up at its next trim
// or overflow.
func (s *Set) allowance() int64 {
	n := int64(max(s.enlisted.Load(), 1))
	allowance := max(min(baseAllowance+sharedAllowance/n, maxAllowance), s.rules.LeastAllowance)
	if limit := s.group.Budget.Limit; limit > 0 {
		allowance = min(allowance, limit/capDivisor/n)
	}
	return allowance
}

// grant gives a stock as near to n cells as its limit and the allowance permit.
func (c *Cache) grant(stock uint8, n int) {
	s, g := &c.Stocks[stock], &c.allowed
	more, size := int64(min(n, int(c.limits[stock]))-len(s.Cells)), int64(s.Size)
	if more > 0 && size > 0 {
		if more = min(more, max(maxBatchBytes/size, 1), c.makeWay(size, s.wealth(1))/size); more > 0 {
			g.granted, g.most = g.granted+more*size, max(g.most, s.wealth(more))
			g.some[stock/64] |= 1 << (stock % 64)
		}
	}
	if more > 0 {
		s.resize(len(s.Cells) + int(more))
	}
}

func (s *Stock) granted() int64 { return int64(len(s.Cells)) * int64(s.Size) }

// wealth returns what the stock's would be with so many more cells.
func (s *Stock) wealth(more int64) int64 {
	n := int64(len(s.Cells)) + more
	return n * n * int64(s.Size)
}

// makeWay tries to leave need bytes of the allowance unspent, at the cost of the stocks whose wealth is
// above level. It returns what is unspent.
func (c *Cache) makeWay(need, level int64) (unspent int64) {
	g, allowance := &c.allowed, c.set.allowance()
	if need > allowance {
		need, level = 0, 0
	}
	for allowance-g.granted < need && g.most > level {
		richest := uint8(0)
		g.most = 0
		for stock := range g.stocks {
			if has := c.Stocks[stock].wealth(0); has > g.most {
				richest, g.most = stock, has
			}
		}
		if g.most > level {
			s := &c.Stocks[richest]
			n := max(len(s.Cells)/4, 1)
			c.flush(richest, s.Len()+n-len(s.Cells), 0)
			c.revoke(richest, n)
		}
	}
	return allowance - g.granted
}

// revoke takes n empty cells from a stock of slots.
func (c *Cache) revoke(stock uint8, n int) {
	s := &c.Stocks[stock]
	s.resize(len(s.Cells) - n)
	c.allowed.granted -= int64(n) * int64(s.Size)
}
