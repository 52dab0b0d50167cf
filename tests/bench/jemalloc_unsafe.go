//go:build jemalloc

package main

/*
#cgo LDFLAGS: -ljemalloc
#cgo nocallback mallocx
#cgo nocallback sdallocx
#include <jemalloc/jemalloc.h>
*/
import "C"

import "unsafe"

const buildTags = "jemalloc"

func init() {
	heaps[jemallocName] = func() heap {
		return heap{func(n int) []byte { return unsafe.Slice((*byte)(C.mallocx(C.size_t(n), 0)), n) }, func(p []byte) {
			C.sdallocx(unsafe.Pointer(unsafe.SliceData(p)), C.size_t(len(p)), 0)
		}}
	}
}

func cgoPeers() []pool { return []pool{jemallocPeer()} }

//go:noinline
func jemallocPeer() pool {
	return newPool(jemallocName, func(n int) {
		for range n {
			b := touch(unsafe.Slice((*byte)(C.mallocx(C.size_t(cycleSize), 0)), cycleSize))
			C.sdallocx(unsafe.Pointer(unsafe.SliceData(b)), C.size_t(len(b)), 0)
		}
	}, func(held [][]byte, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				C.sdallocx(unsafe.Pointer(unsafe.SliceData(b)), C.size_t(len(b)), 0)
			}
			if i < len(sizes) {
				size := int(sizes[i])
				b := touch(unsafe.Slice((*byte)(C.mallocx(C.size_t(size), 0)), size))
				held[i] = b
			}
		}
	})
}
