// Package bufsmith is the root of a module that gives Go Netty's ByteBuf and its pooled
// allocator, as generated code.
//
// This package has no code. Start with [github.com/bufsmith/bufsmith/generated/bytebuf], which has the
// overview and the examples, or replace bufio with [github.com/bufsmith/bufsmith/adapters/bufio].
//
// The gen command makes a package like bytebuf with another page size, max order or chunk layout. It
// specialises the Go source in templates into eight buffer types, two arenas and two allocators. They
// all rest on core, which holds the chunks, subpages, caches and recycler.
package bufsmith

//go:generate go run ./gen -out generated/bytebuf
//go:generate go run ./internal/copyexamples templates/examples generated/bytebuf
