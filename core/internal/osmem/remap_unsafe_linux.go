//go:build !race

package osmem

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Remap moves the pages of a mapping to a new one of a larger size, without copying them. The old mapping stays, and
// reads as zeros, so that a late read does not fault. Remap returns nil and changes nothing if the system refuses, as
// kernels before 5.7 do.
func Remap(mapping []byte, size int) []byte {
	if counted(len(mapping)) {
		return nil
	}
	// The call that leaves the old mapping cannot change the size, so a second one does that.
	whole := uintptr(len(mapping)+pageSize-1) &^ uintptr(pageSize-1)
	moved, err := unix.MremapPtr(unsafe.Pointer(&mapping[0]), whole, nil, whole, unix.MREMAP_MAYMOVE|unix.MREMAP_DONTUNMAP)
	if err != nil {
		return nil
	}
	// This changes nothing on Linux itself. qemu-user takes the old mapping for gone until it is told otherwise.
	_ = unix.Mprotect(mapping, unix.PROT_READ|unix.PROT_WRITE)
	grown, err := unix.MremapPtr(moved, whole, nil, uintptr(size), unix.MREMAP_MAYMOVE)
	if err != nil {
		moveBack(mapping, unsafe.Slice((*byte)(moved), len(mapping)))
		return nil
	}
	return unsafe.Slice((*byte)(grown), size)
}

// moveBack copies the pages that are not zero, and ends the mapping that they were in. It goes in steps, because the
// system is short of memory.
func moveBack(to, from []byte) {
	for i := 0; i < len(from); i += pageSize {
		if page := from[i:min(i+pageSize, len(from))]; !isZero(page) {
			copy(to[i:], page)
			Purge(page)
		}
	}
	unmapNow(from)
}
