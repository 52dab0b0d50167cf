package templates

import "github.com/bufsmith/bufsmith/core"

// TmplNew is [PooledAllocator.TmplNew] from this cache.
func (c *Cache) TmplNew(capacity int) (b TmplBuf, err error) {
	b.h, tmplGen, err = allocateOwn((*core.Cache)(c), tmplKind, capacity, classOf, getOwn)
	return
}

// ReleaseTo is Release into a cache that the calling goroutine owns. If c is nil,
// closed or from another allocator, it is plain Release.
func (b TmplBuf) ReleaseTo(c *Cache) bool {
	if tmplSafe {
		return (*core.Cache)(c).Release(tmplKind, b.h, tmplGen)
	} else {
		return (*core.Cache)(c).ReleaseCurrent(tmplKind, b.h)
	}
}
