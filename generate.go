// Package bufsmith is the root of a module that gives Go Netty's ByteBuf and its pooled
// allocator, as generated code.
//
// Programs import generated/bytebuf, or run the gen command to make a package like it
// with another page size, max order or chunk layout. gen specialises the Go source in
// templates into eight buffer types, two arenas and two allocators. They all rest on
// core, which holds the chunks, subpages, caches and recycler.
package bufsmith

//go:generate go run ./gen -out generated/bytebuf
