package fixes

import "github.com/bufsmith/bufsmith/generated/bytebuf"

func plain(a *bytebuf.PooledAllocator, pool *bytebuf.SlicePool) error {
	c := a.NewCache()         // want `c is not closed`
	b, err := c.HeapBuffer(8) // want `b is not released`
	if err != nil {
		return err
	}
	p, _ := pool.Get(8) // want `p is not put back`
	_, err = b.Write(p)
	return err
}

func releasedOnOnePath(a *bytebuf.PooledAllocator, early bool) {
	b, _ := a.HeapBuffer(8) // want `b is not released`
	if early {
		b.Release()
	}
}
