package stream

import (
	"math"

	"github.com/bufsmith/bufsmith/core"
)

// This file is how a reader sizes its block for the next read.

const cacheLine = 64

// A readPlan is the memory that suits the next read.
type readPlan struct {
	size        int  // of a block for the buffered bytes and the new ones
	least, most int  // of the room that the source is given
	adapts      bool // the source's record of its reads has chosen these
}

// isOpenEnded reports whether the reader's maximum size has no say in the plan, so the block follows the demand.
func (p readPlan) isOpenEnded() bool { return p.most == math.MaxInt }

func (r *Reader) planRead(d demand) readPlan {
	s, have, most := &r.source, r.w-r.r, r.max
	if !r.policy.exact || d.need > r.max { // a framer has a maximum of its own
		most = math.MaxInt
	}
	switch {
	case have == 0 && s.waitsShort():
		n := min(shortRead, most)
		return readPlan{n, n, n, true}
	case most == math.MaxInt:
		least, size := s.readSizes()
		size = max(size, blockSizeFor(min(max(d.need, 2*min(have, maxBlock)), maxBlock)), have+least)
		if maxBlock < d.need && d.need <= maxBlock+d.slack {
			size = max(size, maxBlock+d.slack)
		}
		return readPlan{size, least, math.MaxInt, true}
	case s.transport == inMemory:
		size := min(s.sizeForAll(have), most)
		return readPlan{size, size - have, most - have, false}
	case s.transport.isConnectedStream():
		size := min(blockSizeFor(max(s.sizer.Guess(), d.need, have+min(have, most-have))), most)
		return readPlan{size, 1, most - have, true}
	default: // exactly as bufio would
		return readPlan{most, most - have, most - have, false}
	}
}

// makeRoom ends every loan, and leaves room for a read after the buffered bytes.
func (r *Reader) makeRoom(plan readPlan, d demand) (err error) {
	have, size, large := r.w-r.r, plan.size, false
	switch {
	case have <= maxBlock/8*7 || !plan.isOpenEnded():
	case d.need > maxBlock+d.slack && have > maxBlock-min(plan.least, plainRead):
		if len(r.buf) > maxBlock+d.slack && !r.out && len(r.buf)-r.w >= plan.least {
			r.lent = false
			return nil
		}
		if size, err = r.affordLarge(plan.least, d); err != nil {
			return err
		}
		large = true
	case r.r > 0 && d.need == d.limit && d.slack == 0:
		// A window that slides along the input would leave room for a few bytes each time.
		if roomy := r.recyclable(max(size, have+have/2)); r.raiseCharge(roomy, false) == nil {
			size, large = roomy, true
		}
	}
	needed := max(d.need, have+plan.least)
	if r.out || len(r.buf) < size || r.isTooLarge(size, plan) {
		get := newBlock
		if large {
			get = exactBlock // no more is charged
		}
		b := get(size)
		r.moveTo(b, r.landing(len(b.bytes)-needed))
		return nil
	}
	if i := r.landing(len(r.buf) - needed); i != r.r {
		core.Copy(r.buf[i:], r.buf[r.r:r.w])
		r.rebase(i)
	}
	r.lent = false
	return nil
}

// isTooLarge reports whether the reader's block is worth leaving for one of the given size.
func (r *Reader) isTooLarge(size int, plan readPlan) bool {
	if len(r.buf) > maxBlock && plan.isOpenEnded() {
		return len(r.buf)-size > size/8
	}
	return r.r == r.w && len(r.buf) > max(2*size, minBlock)
}

// affordLarge returns the size for a block beyond maxBlock, with room for a read of the given size, and raises the charge for it.
func (r *Reader) affordLarge(read int, d demand) (int, error) {
	least, size := r.largeSizes(d)
	extra := min(read-1, core.MaxCapacity-size) // so that the last read can be a whole one
	least, size = least+extra, r.recyclable(size+extra)

	err := r.raiseCharge(size, false)
	if err != nil && least < size && (r.ctx == nil || r.charged() > 0 || int64(size) > r.supply.Pool.Cap()) {
		size = least
		err = r.raiseCharge(size, false)
	}
	if r.mayWait(err) {
		err = r.raiseCharge(size, true)
	}
	return size, err
}

// recyclable rounds a size up to one that blocks are recycled in, unless the difference could matter under the cap.
func (r *Reader) recyclable(size int) int {
	if rounded, _ := blockClass(size); !r.isCapped() || int64(rounded) <= r.supply.Pool.Cap()/8 {
		return rounded
	}
	return size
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
		if d.need/8 > have && !r.isCapped() { // the length is only a claim so far
			return 2 * have, 2 * have
		}
		return d.need, max(d.need, have+min(have/2, core.MaxCapacity-have))
	}
	least, size = max(d.need, have+min(have/8, d.limit-have)), max(d.need, have+min(have, d.limit-have))
	if limit := r.supply.Pool.Cap(); r.ctx != nil && r.isCapped() {
		size = max(size, int(min(int64(d.limit), limit/4, max(limit/64, 4<<20))))
	}
	return least, size
}

// landing returns the index to move the buffered bytes to, in memory that has some to spare. It keeps
// their place in a cache line if it can. A file or a slice is then copied line to line, which takes
// two thirds of the time.
func (r *Reader) landing(spare int) int {
	if i := r.r & (cacheLine - 1); i <= spare && r.r < r.w {
		return i
	}
	return 0
}
