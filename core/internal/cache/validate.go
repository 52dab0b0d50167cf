package cache

import (
	"errors"
	"fmt"
)

// Validate checks every invariant of a quiet set, and passes each entry that it holds to visit. It is for tests, those of the
// layer above too.
func (s *Set) Validate(visit func(stock uint8, e Entry)) error {
	var broken []error
	want := func(holds bool, invariant string) {
		if !holds {
			broken = append(broken, fmt.Errorf("cache: want %s", invariant))
		}
	}
	bound, limit := make(map[*depot]int32), s.group.Budget.Limit
	for i, c := range s.all {
		bound[c.depot]++
		var granted int64
		for stock := range c.allowed.stocks {
			granted += c.Stocks[stock].granted()
		}
		for stock := range c.Stocks {
			st := &c.Stocks[stock]
			want(st.Len() <= len(st.Cells) && len(st.Cells) <= int(c.limits[stock]), "a stock within its cells and its limit")
			want(st.N == 0 && st.Top == 0 || st.Newest() == st.Cells[st.N-1], "a true top")
			want(st.granted() == 0 || c.allowed.some[stock/64]>>(stock%64)&1 != 0, "each stock with cells to be noted")
			for _, e := range st.Cells[:st.N] {
				visit(uint8(stock), e)
			}
		}
		want(c.position == i && granted == c.allowed.granted, "a cache to know its place and its grants")
		want(granted <= max(maxAllowance, s.rules.LeastAllowance) && (limit == 0 || granted <= limit/capDivisor), "grants within the allowance")
		want(c.owned || granted == 0 || s.lean.Load() <= 0, "no cells in the Ps' caches of a lean set")
	}
	want(len(s.all) == int(s.enlisted.Load()), "a true count of caches")
	for _, d := range s.depots {
		var weight int64
		for stock := 0; d.transfer != nil && stock < numStocks; stock++ {
			want(len(d.transfer[stock].entries) == d.transfer[stock].len(), "a true length of each shelf")
			for _, e := range d.transfer[stock].entries {
				visit(uint8(stock), e)
				weight += d.weigh(uint8(stock), 1)
			}
		}
		for _, e := range d.recycler.entries {
			visit(Bare, e)
		}
		want(bound[d] == d.caches.Load() && weight == d.weight.Load() && weight <= s.maxWeight, "true counts in each depot")
	}
	want(noCache.Countdown == 0 && noCache.census() == census{}, "the stand-in cache to stay empty")
	return errors.Join(broken...)
}
