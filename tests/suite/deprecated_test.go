package suite

import "github.com/bufsmith/bufsmith/generated/bytebuf"

// The tests reach the deprecated calls through these, so that the linter still reports any other use.

//nolint:staticcheck // they are released, so they must keep working
var (
	nextByteBuf        = (*bytebuf.Framer).Next
	receiveByLength    = (*bytebuf.Receiver).SplitByLength
	receiveByDelimiter = (*bytebuf.Receiver).SplitByDelimiter
)
