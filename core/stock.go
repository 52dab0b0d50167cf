package core

// A stock is a stack of headers. Its capacity grows on demand, up to the pool's
// limit for the class. Entries past its length are stale but harmless: a header
// only points at memory that it holds.
type stock struct {
	headers []*Header
	low     int32 // the least length since the last trim: that many were not needed
	misses  int32 // since a trim last found some not needed
}

func (s *stock) len() int      { return len(s.headers) }
func (s *stock) hasRoom() bool { return len(s.headers) < cap(s.headers) }

// top removes the newest header of a stock that is not empty.
func (s *stock) top() *Header {
	n := len(s.headers) - 1
	h := s.headers[n]
	s.headers = s.headers[:n]
	if int32(n) < s.low {
		s.low = int32(n)
	}
	return h
}

// reserve makes the stock's capacity at least n, and at most limit.
func (s *stock) reserve(n, limit int) {
	if n > cap(s.headers) {
		s.headers = append(make([]*Header, 0, min(max(n, 8, 2*cap(s.headers)), limit)), s.headers...)
	}
}

// remove takes out n headers from position i.
func (s *stock) remove(i, n int) {
	s.headers = append(s.headers[:i], s.headers[i+n:]...)
	s.low = min(s.low, int32(max(i, int(s.low)-n)))
}
