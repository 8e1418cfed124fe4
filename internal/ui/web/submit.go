package web

import (
	"context"
	"errors"
	"mime"
	"net/http"
	"net/netip"
	"path"
	"strings"

	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/nostrx"
)

// Forms takes submissions from browsers. *review.Forms is one.
type Forms interface {
	Limits(ctx context.Context, address nostrx.Address) (review.FormLimits, error)
	Send(ctx context.Context, request review.FormRequest) (review.FormReceipt, error)
	Outcome(ctx context.Context, address nostrx.Address, ticket string) (*review.FormOutcome, error)
}

const submitPage = "submit"

// HasForm says whether to link to the form. Forms decides whether there is one.
func (s *site) HasForm() bool {
	return !s.Static && (s.Relation == library.Published || s.Relation == library.Hosted) && review.HasForm(s.Manifest.Permissions)
}

func (h *Handler) routeForms() {
	for pattern, serve := range map[string]func(*visit, *site) error{submitPage: (*visit).form, submitPage + "/{ticket}": (*visit).formOutcome} {
		h.route("/c/{address}/"+pattern, inCollection(func(v *visit, s *site) error {
			if h.Forms == nil {
				return library.ErrNotFound
			}
			return hideMissingForm(serve(v, s))
		}))
	}
}

func (h *Handler) isFormSent(r *http.Request) bool {
	isForm, _ := path.Match("/c/*/"+submitPage, strings.TrimPrefix(r.URL.Path, h.baseURL().Path))
	return r.Method == http.MethodPost && isForm
}

type formPage struct {
	review.FormLimits
	MaxFiles int
	Refusal  string
	Typed    review.FormReceipt
}

func (v *visit) form(s *site) error {
	limits, err := v.Forms.Limits(v.r.Context(), s.Address)
	if err != nil {
		return err
	}
	body, status := formPage{FormLimits: limits, MaxFiles: review.MaxFormFiles}, http.StatusOK
	if v.r.Method == http.MethodPost {
		receipt, err := v.sendForm(s)
		refusal, refused := errors.AsType[review.FormRefusal](err)
		if err == nil {
			v.redirect("./" + submitPage + "/" + receipt.Ticket)
			return nil
		} else if !refused {
			return err
		}
		body.Refusal, body.Typed, status = refusal.Reason, receipt, refusal.Status
	}
	return v.writePage(status, "form", page{Title: "Offer files", Root: v.up(0), Site: s, Body: body})
}

func (v *visit) sendForm(s *site) (review.FormReceipt, error) {
	// Another site could have its visitors send, each with a limit of their own.
	if v.r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		return review.FormReceipt{}, review.FormRefusal{Status: http.StatusForbidden, Reason: "another site has sent this; use the form below"}
	}
	_, parameters, _ := mime.ParseMediaType(v.r.Header.Get("Content-Type")) // no body can be read without a boundary
	return v.Forms.Send(v.r.Context(), review.FormRequest{
		Collection: s.Address, Client: clientOf(v.r), Body: v.r.Body, Size: v.r.ContentLength, Boundary: parameters["boundary"],
		SetDeadline: http.NewResponseController(v.w).SetReadDeadline,
	})
}

// clientOf names the sender's network. Only a proxy of the agent's own is believed about it.
func clientOf(r *http.Request) string {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	address := peer.Addr().Unmap()
	if hops := strings.Join(r.Header.Values("X-Forwarded-For"), ","); address.IsLoopback() || address.IsPrivate() {
		if last, err := netip.ParseAddr(strings.TrimSpace(hops[strings.LastIndex(hops, ",")+1:])); err == nil {
			address = last.Unmap()
		}
	}
	if network, err := address.Prefix(64); err == nil { // one home has that many IPv6 addresses
		return network.String()
	}
	return address.String()
}

func (v *visit) formOutcome(s *site) error {
	v.keepPrivate()
	v.w.Header().Set("X-Robots-Tag", "noindex")
	outcome, err := v.Forms.Outcome(v.r.Context(), s.Address, v.r.PathValue("ticket"))
	if err != nil {
		return err
	}
	return v.writePage(http.StatusOK, "form outcome", page{Title: "Your submission", Root: v.up(0), Site: s, Body: outcome})
}

func hideMissingForm(err error) error {
	if errors.Is(err, review.ErrNoForm) {
		return library.ErrNotFound
	}
	return err
}
