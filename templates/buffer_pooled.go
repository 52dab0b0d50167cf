package templates

import "github.com/bufsmith/bufsmith/core"

// allocateTmpl takes a buffer from the cache of the current P. It inlines, and with it classOf.
func (a *TmplArena) allocateTmpl(capacity int) (TmplBuf, error) {
	return inline2(func() (b TmplBuf, err error) {
		b.h, tmplGen, err = a.pool.GetClass(classOf(capacity), capacity)
		return b, err
	})
}

// TmplNew is [PooledAllocator.TmplNew] from this cache.
func (c *Cache) TmplNew(capacity int) (TmplBuf, error) {
	return inline2(func() (b TmplBuf, err error) {
		b.h, tmplGen, err = (*core.Cache)(c).GetClass(tmplKind, classOf(capacity), capacity)
		return b, err
	})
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
