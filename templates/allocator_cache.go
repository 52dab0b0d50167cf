package templates

import "github.com/bufsmith/bufsmith/core"

// A Cache is a stock of free buffers for one goroutine, such as an event loop. It is
// Netty's thread cache, and the fastest way to allocate. Its buffers are ordinary ones:
// any goroutine may Release them, and the owner may ReleaseTo the cache.
//
// A Cache is not safe for concurrent use, and only its owner drains it. So while it is
// open, neither Trim nor the idle timeout takes back what it holds. Pass it by
// pointer; go vet reports a copy.
type Cache core.Cache

// NewCache returns a cache bound to the least-used arena. The caller should close it;
// one that is dropped gives its memory back when it is collected.
func (a *PooledAllocator) NewCache() *Cache { return (*Cache)(a.core.NewCache()) }

// Trim gives what the cache holds back to the allocator, and leaves the cache open. An event
// loop can call it when it goes idle.
func (c *Cache) Trim() { (*core.Cache)(c).Trim() }

// Close gives back what the cache holds; allocation from it then fails with [ErrClosed].
// Its live buffers stay valid. A second call does nothing.
func (c *Cache) Close() { (*core.Cache)(c).Close() }
