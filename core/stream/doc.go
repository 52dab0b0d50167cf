// Package stream is the engine behind the readers, writers, framers, receivers and outboxes of every generated package, and of adapters/bufio.
//
// Programs import one of those, and not this package. The generated types are thin wrappers, and their documentation is the
// contract. What stream exports stays compatible, as core's exports do.
//
// # The rule for memory
//
// What a stream lends is the collector's, always. Pooled memory is only ever given away.
//
// # Nouns
//
//	block      The Go memory that a stream works in. It is recycled when nothing can point into it, and in any doubt left to the collector.
//	room       The part of a block or a buffer that has no bytes yet.
//	loan       A slice of a block that the caller has been given, until the stream next goes to its source.
//	frame      One message. An owned frame is one that the caller gets as a direct buffer.
//	charge     The bytes of a large block that count against the direct cap.
//	tab        What a reader has from the pool: a charge, and an owned frame that is still coming.
//	transport  How a source or a destination carries bytes, as far as that can be seen.
//	socket     One of net's own connections, which can be waited for before there is memory to read into.
//	backlog    The messages that wait in an outbox.
//	front      A type that does nothing but pass its calls to a Reader or a Writer.
//
// gate.go has the protocol for Close, and policy.go the differences between a stream that was given a size and one that was not.
package stream
