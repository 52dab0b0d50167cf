package core

import "github.com/bufsmith/bufsmith/core/internal/osmem"

// Most of the cost of new memory is a page fault for each page that is first written, and one system call for a whole
// refill costs half as much. But a page that is faulted in and never written is wasted. So a cache does this only for
// the slots that it is about to hand out, only in a class that keeps outrunning its stock, and only while that class's
// slots are seen to be written in full. To see that, it leaves one refill in every probeEvery alone, and later asks
// the system whether all of its pages have been touched.
type prefaulter struct {
	probe     uintptr // an address, so that it keeps no chunk alive
	probeSize int32
	turn      uint8
	written   bool
}

const (
	probeEvery = 16

	// The last subpage of a refill may also serve the next, so the probe has been used up two refills later.
	probeDelay = 2

	// Less than this is not worth a system call.
	minPrefault = 16 << 10
)

// grew is told of pages that a refill has got, and that are not resident.
func (p *prefaulter) grew(fresh []byte) {
	if len(fresh) < minPrefault || len(fresh) > osmem.MaxResident {
		return
	}
	switch p.turn {
	case 0:
		p.probe, p.probeSize = osmem.Address(fresh), int32(len(fresh))
	case probeDelay:
		p.written = osmem.Resident(p.probe, int(p.probeSize))
	}
	if p.written && p.turn > 0 {
		osmem.Populate(fresh)
	}
	p.turn = (p.turn + 1) % probeEvery
}
