package arena

import (
	"errors"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// This file is how a group finds room under its cap.
//
// A chunk's slack is what it could stop counting: all of it if it is empty, and otherwise its loose pages. Each
// arena keeps the sum, so a request that cannot be met is refused without a look at any chunk, and before
// anything has been given back for its sake.

// Squeeze returns a slot for a request that an arena has refused. It uses any arena, and gives back as much free
// memory as the cap demands. size matters only if the class is [sizeclass.None].
//
// It goes round again only after it has made room, so a turn is wasted only if another request has taken that.
func (g *Group) Squeeze(class uint8, size int) (Slot, error) {
	if class != sizeclass.None {
		size = g.Geometry.Classes[class].Pages * g.Geometry.PageSize
	}
	for dropped := false; ; {
		for _, a := range g.Arenas {
			a.sweepEmptySubpages(Expired)
		}
		slot, wanted, err := g.allocAnywhere(class, size)
		switch {
		case budget.AtCap(err) && g.makeRoom(int64(wanted), int64(size)):
		case !budget.AtCap(err) && errors.Is(err, budget.ErrOutOfMemory) && !dropped: // the system is short
			g.DropSpares()
			dropped = true
		default:
			return slot, err
		}
	}
}

// SqueezeCharge counts n more bytes that are in no block, and gives back as much free memory as that takes.
func (g *Group) SqueezeCharge(n int) error {
	for {
		for _, a := range g.Arenas {
			a.sweepEmptySubpages(Expired)
		}
		if err := g.Budget.Charge(n); !budget.AtCap(err) || !g.makeRoom(int64(n), int64(n)) {
			return err
		}
	}
}

// allocAnywhere also returns the bytes that the cap has refused, if it has.
func (g *Group) allocAnywhere(class uint8, size int) (slot Slot, wanted int, err error) {
	if class == sizeclass.None {
		slot, err = g.Arenas[0].AllocHuge(size)
		return slot, size, err
	}
	var one [1]Slot
	for _, a := range g.Arenas[1:] {
		if n, _ := a.Alloc(class, one[:], new(Request)); n > 0 {
			return one[0], 0, nil
		}
	}
	r := Request{Grow: true}
	_, err = g.Arenas[0].Alloc(class, one[:], &r)
	return one[0], r.wanted, err
}

// spareRoom returns how many bytes the budget could grant if all free memory went back. It holds the locks of all
// the arenas at once, since memory that moved from one to another could otherwise be missed in both.
func (g *Group) spareRoom() (n int64) {
	for _, a := range g.Arenas {
		a.mu.Lock()
		n += a.slack + a.blockBytes.Load() + a.emptyBytes.Load()
	}
	if n += g.Budget.Room(); g.cutsTails() {
		n += g.tails.Load()
	}
	for _, a := range g.Arenas {
		a.mu.Unlock()
	}
	return n
}

// makeRoom gives back free memory until the budget can grant wanted bytes, for a run or a block of the given
// size. If all the free memory would not be enough, it does nothing and returns false.
func (g *Group) makeRoom(wanted, size int64) bool {
	if g.spareRoom() < max(wanted, size) {
		return false
	}
	for _, a := range g.Arenas {
		if a.sweepEmptySubpages(Expired); g.Budget.Room() < wanted {
			a.sweepBlocks(Expired)
		}
	}
	// A little more than is wanted spares the next small requests a visit.
	const extra = 256 // parts of the cap
	short := wanted - g.Budget.Room()
	if short > 0 {
		short = max(short, g.Budget.Limit/extra)
	}
	for _, a := range g.Arenas {
		short -= a.giveSlack(short)
	}
	return true
}

// giveSlack stops counting about n bytes, if it has them, and returns how many. It takes the chunks in turn,
// so that pages which are in steady use are seldom the ones to go.
func (a *Arena) giveSlack(n int64) (given int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for given = a.cutTails(n); given < n && a.slack > 0; {
		a.hand = (a.hand + 1) % len(a.chunks)
		switch c := a.chunks[a.hand]; {
		case c.empty():
			given += int64(c.charged())
			a.dropChunk(a.hand)
		case c.slack() > 0:
			a.slack -= c.slack()
			given += a.discount(c, n-given)
			a.slack += c.slack()
		}
	}
	return given
}

// charge makes sure that a run of c is counted, and reports whether it is.
func (a *Arena) charge(c *chunk, first, n int, r *Request, grow bool) (bool, error) {
	missing := c.ledger.missing(first, n) * a.group.Geometry.PageSize
	if missing == 0 || !grow {
		return missing == 0, nil
	}
	r.wanted = missing
	err := a.group.Budget.Recount(c.block, c.bytes(c.ledger.around(first, n)), missing)
	return err == nil, err
}

// growFor returns a new chunk for a run of n pages. If the cap has no room for all of it, only the pages of
// that run are counted, provided that the system can keep the others from being resident.
func (a *Arena) growFor(n int, r *Request) (*chunk, error) {
	g, b := &a.group.Geometry, a.group.Budget
	granule := max(b.Granule/g.PageSize, 1)
	itemized := b.Limit > 0 && b.Granule > 0 && granule <= min(64, 1<<g.MaxOrder)

	r.wanted = g.ChunkSize()
	block, err := b.GetChunk(r.wanted, r.wanted)
	if part := (n + granule - 1) / granule * granule * g.PageSize; budget.AtCap(err) && itemized {
		if r.wanted = part; b.Room() >= int64(part) && !b.CanPurge() {
			r.wanted = g.ChunkSize()
			return nil, err
		}
		block, err = b.GetChunk(g.ChunkSize(), part)
	}
	if err != nil {
		return nil, err
	}
	c := newChunk(block, g)
	if itemized {
		c.ledger = newLedger(1<<g.MaxOrder, r.wanted/g.PageSize, granule)
	}
	if r.wanted < g.ChunkSize() {
		c.keepSmallPages()
	}
	a.chunks, a.opened = append(a.chunks, c), true
	a.slack += c.slack()
	return c, nil
}

// charged returns the bytes of c that count against the cap.
func (c *chunk) charged() int {
	if c.ledger == nil {
		return len(c.block.Bytes)
	}
	return c.ledger.charged * c.pageSize()
}

func (c *chunk) slack() int64 {
	switch {
	case c.empty():
		return int64(c.charged())
	case c.ledger == nil || c.ledger.locked:
		return 0
	}
	return int64(c.ledger.loose) * int64(c.pageSize())
}

// discount purges about n bytes of loose pages, takes them out of the budget, and returns how many.
func (a *Arena) discount(c *chunk, n int64) (done int64) {
	c.keepSmallPages()
	for l := c.ledger; done < n && c.slack() > 0; {
		first, pages := l.lastLoose(int((n-done-1)/int64(c.pageSize())) + 1)
		mem := c.bytes(first, pages)
		if l.locked = !a.group.Budget.Discount(c.block, mem, len(mem)); !l.locked {
			a.resident -= c.forget(first, pages)
			l.discount(first, pages)
			c.freed.ClearRange(first, pages)
			clear(c.idle[first:][:pages])
			done += int64(len(mem))
		}
	}
	return done
}
