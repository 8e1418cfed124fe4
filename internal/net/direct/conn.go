package direct

import (
	"errors"
	"io"
	"net"
	"time"

	"github.com/quic-go/quic-go"
)

// A conn is a QUIC connection and its one stream, with the manners of a TCP connection.
type conn struct {
	*quic.Stream
	quic *quic.Conn
	// serving says that this end writes last, so that closing must not drop what is under way.
	serving bool
}

func (c *conn) LocalAddr() net.Addr  { return c.quic.LocalAddr() }
func (c *conn) RemoteAddr() net.Addr { return c.quic.RemoteAddr() }

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Stream.Read(p)
	if errors.Is(err, io.EOF) || endedWell(err) {
		return n, io.EOF
	}
	return n, broken("read", err)
}

func (c *conn) Write(p []byte) (int, error) {
	n, err := c.Stream.Write(p)
	return n, broken("write", err)
}

// broken gives an error the type by which callers know one that may pass.
func broken(operation string, err error) error {
	if err == nil {
		return nil
	}
	if _, closed := errors.AsType[*quic.ApplicationError](err); closed {
		err = errors.New("the connection was closed")
	}
	return &net.OpError{Op: operation, Net: "direct", Err: err}
}

func (c *conn) Close() error {
	hangUp := func() { _ = c.quic.CloseWithError(connectionDone, "") }
	if !c.serving {
		hangUp()
		return nil
	}
	time.AfterFunc(silenceTime, hangUp) // the caller usually does so first
	_ = c.SetDeadline(time.Now())
	return c.Stream.Close()
}
