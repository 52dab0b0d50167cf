package templates

import (
	"context"

	"github.com/bufsmith/bufsmith/core"
)

// allocateTmpl takes a buffer from the cache of the current P. It inlines, and with it classOf.
func (a *TmplArena) allocateTmpl(capacity int) (TmplBuf, error) {
	return inline2(func() (b TmplBuf, err error) {
		b.h, tmplGen, err = a.pool.GetClass(classOf(capacity), capacity)
		return b, err
	})
}

// TmplNewContext is [PooledAllocator.TmplNew] that waits at the cap, first come first served. It fails with
// the context's error once that has ended, with [ErrClosed] if Close is called meanwhile, and at once with
// [ErrOutOfMemory] if the request is larger than the cap.
//
// Goroutines that wait while they hold buffers can wait for each other for good. Ask for all that a job
// needs at once, or give the context a deadline.
func (a *PooledAllocator) TmplNewContext(ctx context.Context, capacity int) (b TmplBuf, err error) {
	b.h, tmplGen, err = a.tmplArena.pool.GetContext(ctx, capacity)
	return b, err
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
