// Who may talk to the studio. Any program on the machine can reach its port, and so can any page in the user's browser.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto'
import type { IncomingMessage } from 'node:http'

/** A request that is turned away before the database hears of it. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message)
  }
}

export const HEADERS: Readonly<Record<string, string>> = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; '),
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
}

/** Digests have one length, so comparing them takes the same time whatever was sent. */
const digest = (text: string): Buffer => createHash('sha256').update(text).digest()

export class Guard {
  readonly token = randomBytes(24).toString('hex')

  /** Gives the rest of the path after the token, with its query. */
  admit({ url = '', headers, socket }: IncomingMessage): string {
    // Against DNS rebinding: a page whose domain has been pointed at this machine sends that domain as the host.
    const hosts = ['127.0.0.1', 'localhost'].map((name) => new URL(`http://${name}:${socket.localPort}`).host)
    if (!hosts.includes(headers.host ?? ''))
      throw new Refusal(403, 'FORBIDDEN', 'The studio answers only as 127.0.0.1 or localhost.')
    const isForeign = headers.origin !== undefined && headers.origin !== `http://${headers.host}`
    const isEmbedded =
      /^(cross|same)-site$/.test(String(headers['sec-fetch-site'])) && headers['sec-fetch-dest'] !== 'document'
    if (isForeign || isEmbedded) throw new Refusal(403, 'FORBIDDEN', 'The studio answers only its own page.')
    const [, token = '', rest = ''] = /^\/([^/?]*)(.*)$/s.exec(url) ?? []
    if (timingSafeEqual(digest(token), digest(this.token))) return rest
    throw new Refusal(401, 'UNAUTHORIZED', 'Open the whole address that `pulka studio` printed. It is new each time.')
  }
}
