package core

import (
	"sync/atomic"
	"unsafe"
)

// An ownerPointer is an atomic.Pointer[Header] that also allows a plain store. Only the first
// views of a buffer can race to set it, and an atomic store costs as much as the rest of a view.
type ownerPointer struct{ owner unsafe.Pointer }

func (p *ownerPointer) loadOwner() *Header { return (*Header)(atomic.LoadPointer(&p.owner)) }

// setOwner is for a header that no other goroutine is using.
func (p *ownerPointer) setOwner(h *Header) { p.owner = unsafe.Pointer(h) }

// claimOwner sets the owner unless there is one.
func (p *ownerPointer) claimOwner(h *Header) bool {
	return atomic.CompareAndSwapPointer(&p.owner, nil, unsafe.Pointer(h))
}
