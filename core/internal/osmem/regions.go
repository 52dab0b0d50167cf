package osmem

import (
	"cmp"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/stack"
)

// The kernel joins neighbouring mappings into one region, and unmapping one in the middle splits it
// again. A process that runs out of regions (vm.max_map_count, 65,530 by default) dies when the Go
// runtime next needs one. So while many small mappings are live, one that ends is only purged, and
// serves the next request of its size.
const (
	smallMapping = 1 << 20
	manyMappings = 8192
)

var regions struct {
	sync.Mutex
	live int
	kept map[int][][]byte // by size
}

func counted(size int) bool { return Mapped && countsMappings && size <= smallMapping }

func mapRegion(size int) (mapping []byte, err error) {
	if !counted(size) {
		return sysMap(size)
	}
	size = (size + pageSize - 1) &^ (pageSize - 1)
	r := &regions
	r.Lock()
	r.live++
	list := r.kept[size]
	mapping, found := stack.Pop(&list)
	if found {
		r.kept[size] = list
	}
	r.Unlock()
	if !found {
		if mapping, err = sysMap(size); err != nil {
			r.Lock()
			r.live--
			r.Unlock()
		}
	}
	return mapping, err
}

// Unmap ends a mapping. Touching it afterwards may be a fatal fault.
func Unmap(mapping []byte) {
	if !counted(len(mapping)) {
		unmapNow(mapping)
		return
	}
	r := &regions
	r.Lock()
	if r.live--; r.live > manyMappings {
		defer r.Unlock()
		if sysPurge(mapping) != nil {
			unmapNow(mapping) // it is locked, and would stay resident
			return
		}
		if r.kept == nil {
			r.kept = make(map[int][][]byte)
		}
		r.kept[len(mapping)] = append(r.kept[len(mapping)], mapping)
		return
	}
	kept := r.kept
	r.kept = nil
	r.Unlock()

	unmapNow(mapping)
	var all [][]byte
	for _, list := range kept {
		all = append(all, list...)
	}
	// In order of address, there are never more regions than live mappings.
	slices.SortFunc(all, func(a, b []byte) int { return cmp.Compare(Address(a), Address(b)) })
	for _, m := range all {
		unmapNow(m)
	}
}

func unmapNow(mapping []byte) {
	// If the process is at its limit of regions after all, the addresses are lost, but the pages need not be.
	if sysUnmap(mapping) != nil {
		Purge(mapping)
	}
}
