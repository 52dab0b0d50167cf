// Package osmem gets memory from the operating system, without cgo.
//
// Each platform supplies sysMap, sysPurge and sysUnmap. Where there is nothing to
// map, and under the race detector, which cannot see mapped memory, they are
// backed by Go memory.
package osmem

import (
	"errors"
	"math"
	"os"
	"unsafe"
)

// minAlign is the least alignment of any mapping: a cache line.
const minAlign = 64

var pageSize = os.Getpagesize()

// Map returns size > 0 zeroed bytes at a multiple of align, a power of two or 0,
// and the whole mapping around them, which is what [Unmap] takes.
func Map(size, align int) (mem, mapping []byte, err error) {
	align = max(align, minAlign)
	slack := 0
	if !Mapped || align > pageSize {
		slack = align
	}
	if size > math.MaxInt-slack {
		return nil, nil, errors.New("size exceeds the address space")
	}
	mapping, err = mapRegion(size + slack)
	if err != nil {
		return nil, nil, err
	}
	skip := padding(mapping, align)
	return mapping[skip : skip+size : skip+size], mapping, nil
}

// Purge gives the whole OS pages inside mem back to the system. They stay addressable, and their
// content is undefined. It returns false if the system refuses, as it does for locked memory.
func Purge(mem []byte) bool {
	mem = WholePages(mem)
	return len(mem) == 0 || sysPurge(mem) == nil
}

// AddressesLimited reports whether a mapping that has no pages still takes something that can run out. In a
// 32-bit process the addresses themselves can.
func AddressesLimited() bool { return wordSize < 8 || addressesLimited() }

// PageSize returns the size of the system's pages.
func PageSize() int { return pageSize }

// WholePages returns the part of mem that is whole pages of the system's.
func WholePages(mem []byte) []byte {
	mem = mem[min(padding(mem, pageSize), len(mem)):]
	return mem[:len(mem)&^(pageSize-1)]
}

// padding returns the distance from the start of b to a multiple of align.
func padding(b []byte, align int) int {
	return int(-Address(b) & uintptr(align-1))
}

// Address returns where b starts.
func Address(b []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(b))) }

// Written reports whether every whole page of mem has a byte that is not zero. It is false if there are none. Others may
// be writing mem meanwhile, and the answer is then at worst out of date.
//
//go:norace
func Written(mem []byte) bool {
	mem = WholePages(mem)
	words := unsafe.Slice((*uintptr)(unsafe.Pointer(unsafe.SliceData(mem))), len(mem)/wordSize)
	for i, perPage := 0, pageSize/wordSize; i < len(words); i++ {
		if words[i] != 0 {
			i |= perPage - 1
		} else if (i+1)%perPage == 0 {
			return false
		}
	}
	return len(words) > 0
}

const wordSize = int(unsafe.Sizeof(uintptr(0)))
