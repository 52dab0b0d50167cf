package cases

import "io"

type reply struct {
	sealed bool
	body   buf
}

func (r *reply) attach(b buf) { r.body = b }
func (r *reply) share(b buf)  { b.Retain(); r.body = b }
func (r *reply) finish()      { r.body.Release() }
func (r *reply) seal(b buf)   { r.sealed = true; r.attach(b) }

func (r *reply) offer(b buf) bool {
	if r.sealed {
		return false
	}
	r.body = b
	return true
}

func (r *reply) perhaps(b buf) {
	if !r.sealed {
		r.body = b
	}
}

func (r *reply) send(w io.Writer) { r.body.WriteTo(w) }

func returnedWithAReleasedBody() *reply {
	b, _ := a.DirectBuffer(8)
	defer b.Release()
	r := new(reply)
	r.attach(b)
	return r // want `b is returned, but the deferred call`
}

func releasedAfterASetter(r *reply) {
	b, _ := a.DirectBuffer(8)
	r.seal(b)
	b.Release() // want `b is released after it was handed over`
}

func releasedByBoth() {
	b, _ := a.DirectBuffer(8)
	var r reply
	r.attach(b)
	r.finish()
	b.Release() // want `b is released again`
}

// All that follows is right.

type cursor struct{ over buf }

func (c *cursor) reset(b buf) { c.over = b }

func keptRightly(w io.Writer, shared, offered, unsure *reply, c *cursor) {
	b, _ := a.DirectBuffer(8)
	defer b.Release()
	shared.share(b)
	c.reset(b)
	var borrower reply
	borrower.attach(b)
	borrower.send(w)

	if b := must(a.DirectBuffer(8)); !offered.offer(b) {
		b.Release()
	}
	other := must(a.DirectBuffer(8))
	if unsure.perhaps(other); unsure.sealed {
		other.Release()
	}
}

func retainedForAKeeper(r *reply) {
	b, _ := a.DirectBuffer(8)
	defer b.Release()
	r.attach(b)
	b.Retain()
}
