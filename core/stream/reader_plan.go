package stream

import "github.com/bufsmith/bufsmith/core"

// This file is how a reader sizes its block for the next read, which may bring the buffered bytes up to a limit.

const cacheLine = 64

// planRead returns the size of block for the buffered bytes and the new ones, and the least room that the source may be given.
func (r *Reader) planRead(d demand, limit int) (size, least int) {
	s, have, most := &r.source, r.w-r.r, limit
	switch {
	case limit == noLimit:
		most = maxBlock // makeRoom decides whether to go beyond that
	case s.transport == inMemory:
		size = min(s.sizeForAll(have), limit)
		return size, size - have
	case !s.transport.isConnectedStream(): // exactly as bufio would
		return limit, limit - have
	default:
		s.sizer.most = max(limit, maxBlock)
	}
	if have == 0 && s.waitsShort() {
		return min(shortRead, s.sizer.most, limit), 1
	}
	least, size = s.readSizes()
	size = max(size, blockSizeFor(min(max(d.need, have+min(have, most-have)), most)), have+least)
	if maxBlock < d.need && d.need <= maxBlock+d.slack {
		size = max(size, maxBlock+d.slack)
	}
	return min(size, limit), least
}

// fits reports whether the reader has a block of about the given size, and no smaller.
func (r *Reader) fits(size int) bool {
	return r.block != nil && uint(len(r.buf)-size) <= uint(max(size/8, minBlock))
}

// makeRoom follows a plan when some bytes are buffered. It ends every loan, and returns how much may be read after them.
func (r *Reader) makeRoom(size, least, limit int, d demand) (room int, err error) {
	have, get := r.w-r.r, newBlock
	switch {
	case have <= maxBlock/8*7 || limit < noLimit:
	case d.need > maxBlock+d.slack && have > maxBlock-min(least, plainRead):
		if r.block != nil && len(r.buf) > maxBlock+d.slack && len(r.buf)-r.w >= least {
			r.rebase(r.r)
			return len(r.buf) - r.w, nil
		}
		if size, err = r.affordLarge(least, d); err != nil {
			return 0, err
		}
		get = exactBlock // no more is charged
	case r.r > 0 && d.need == d.limit && d.slack == 0:
		// A window that slides along the input would leave room for a few bytes each time.
		if roomy, _ := blockClass(max(size, have+have/2)); r.raiseCharge(roomy, false) == nil {
			size = roomy
		}
	}
	if needed := max(d.need, have+least); !r.fits(size) {
		b := get(size)
		r.moveTo(b, r.landing(len(b.bytes)-needed))
	} else if i := r.landing(len(r.buf) - needed); i != r.r {
		core.Copy(r.buf[i:], r.buf[r.r:r.w])
		r.rebase(i)
	}
	r.lent = false
	return min(len(r.buf)-r.w, limit-have), nil
}

// affordLarge returns the size for a block beyond maxBlock, with room for a read of the given size, and raises the charge for it.
// It tries a size that can be recycled, and then the least that will do.
func (r *Reader) affordLarge(read int, d demand) (int, error) {
	least, size := r.largeSizes(d)
	extra := min(read-1, core.MaxCapacity-size) // so that the last read can be a whole one
	least += extra
	size, _ = blockClass(size + extra)
	err := r.raiseCharge(size, false)
	if err != nil && least < size && (r.Context == nil || r.charged() > 0 || int64(size) > r.supply.Pool.Cap()) {
		size = least
		err = r.raiseCharge(size, false)
	}
	if r.mayWait(err) {
		err = r.raiseCharge(size, true)
	}
	return size, err
}

// largeSizes returns the smallest large block that is worth moving to, and the one to ask for. A block grows by a
// share of what it holds, so a frame takes linear time.
//
// Readers that each hold part of what they need could wait for each other for good. So under a cap a
// reader asks for all of a known length at once. If it does not know the length and would wait, it asks
// for its whole limit, within a small share of the cap.
func (r *Reader) largeSizes(d demand) (least, size int) {
	have := r.w - r.r
	if d.need == d.limit {
		least = believed(d.need, have, r.isCapped())
		return least, max(least, have+min(have/2, core.MaxCapacity-have))
	}
	least, size = max(d.need, have+min(have/8, d.limit-have)), max(d.need, have+min(have, d.limit-have))
	if r.Context != nil && r.isCapped() {
		size = max(size, int(min(int64(d.limit), r.supply.Pool.Cap()/4, max(r.supply.Pool.Cap()/64, 4<<20))))
	}
	return least, size
}

// believed returns the memory for a frame that claims a size, when some of its bytes have come.
func believed(size, have int, capped bool) int {
	if size/8 > have && !capped {
		return 2 * have
	}
	return size
}

// landing returns the index to move the buffered bytes to, in memory that has some to spare. It keeps
// their place in a cache line if it can. A file or a slice is then copied line to line, which takes
// two thirds of the time.
func (r *Reader) landing(spare int) int {
	if i := r.r & (cacheLine - 1); i <= spare {
		return i
	}
	return 0
}
