package templates

import "github.com/bufsmith/bufsmith/core"

// Append writes the readable bytes of b, and takes over the caller's reference, even on an error. It
// moves no index of b, so a buffer may be retained for each of many writers.
//
// Large parts are not copied: the writer keeps their memory until it has sent them, with writev where
// there is one. Putting a Safe handle in an interface may allocate, and its AppendToStream does not.
func (w *StreamWriter) Append(b ByteBuf) error {
	switch s := b.(type) {
	case nil:
		return errNilSource
	case flatBuffer:
		data, ref, _ := s.lend()
		return w.appendFlat(data, ref)
	case *CompositeByteBuf:
		return s.AppendToStream(w)
	}
	defer b.Release()
	_, err := w.Write(b.Bytes())
	return err
}

func (w *StreamWriter) appendFlat(data []byte, ref reference) error {
	defer ref.release()
	if w.takesWhole(data) {
		w.hold(data, ref.h.Hold())
	}
	return w.err
}

// AppendToStream is w.Append(b).
func (b *CompositeByteBuf) AppendToStream(w *StreamWriter) error {
	h := b.live()
	defer b.Release()
	for p, data := range b.pieces(h.Reader(), h.Readable()) {
		if w.takesWhole(data) {
			w.hold(data, p.hold.Clone())
		}
	}
	return w.err
}

// takesWhole reports whether p is to be queued as it is. If not, it writes p.
func (w *StreamWriter) takesWhole(p []byte) bool {
	if len(p) < smallPiece || w.transport == recordStream || w.transport == messages {
		_, _ = w.Write(p) // the error stays in w
		return false
	}
	if w.err == nil && w.appended >= maxAppended {
		w.send(nil)
	}
	return w.err == nil
}

func (w *StreamWriter) hold(p []byte, hold core.Hold) {
	w.enqueue(p)
	w.holds = append(w.holds, hold)
}
