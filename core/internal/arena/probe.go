package arena

import "github.com/bufsmith/bufsmith/core/internal/osmem"

// A Probe is some pages that a request has taken, to be looked at later. It keeps no chunk alive.
type Probe struct {
	span  *Span // it leads to the chunk for as long as it is in use
	start uintptr
	size  int
}

// Probe returns a probe of r.Fresh.
func (r *Request) Probe() Probe { return Probe{r.freshSpan, osmem.Address(r.Fresh), len(r.Fresh)} }

// Written reports whether something has been written to each of the probe's pages. They were all zero when they were
// fresh, so it looks at their content. Asking the system would take mincore, for which sandboxes kill a process.
func (p Probe) Written() bool {
	a := p.span.arena
	a.mu.Lock() // so that the chunk stays mapped
	defer a.mu.Unlock()
	if p.span.chunk == nil {
		return false
	}
	mem := p.span.chunk.block.Bytes
	offset := p.start - osmem.Address(mem)
	return offset <= uintptr(len(mem)-p.size) && osmem.Written(mem[offset:][:p.size])
}
