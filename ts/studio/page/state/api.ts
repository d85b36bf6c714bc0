import type { Calls, Failure, Issue, ReplyOf, RequestOf } from '../../common/protocol.js'

export class ApiError extends Error {
  readonly code: string
  readonly issues: readonly Issue[]

  constructor({ code, message, issues = [] }: Failure) {
    super(message)
    this.code = code
    this.issues = issues
  }
}

/** The code of a call that the studio did not answer. */
export const UNREACHABLE = 'UNREACHABLE'

/** The page's own address holds the token, so a relative one carries it too. */
export async function call<Name extends keyof Calls>(
  name: Name,
  request: RequestOf<Name>,
  signal?: AbortSignal,
): Promise<ReplyOf<Name>> {
  const init = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(request),
    signal,
  }
  let reply: { value: ReplyOf<Name> } | { error: Failure }
  try {
    reply = await (await fetch(`api/${name}`, init)).json()
  } catch {
    throw new ApiError({ code: UNREACHABLE, message: 'The studio does not answer.' })
  }
  if ('error' in reply) throw new ApiError(reply.error)
  return reply.value
}

export function downloadAddress(name: 'export' | 'value', params: Record<string, string>): string {
  return `download/${name}?${new URLSearchParams(params)}`
}
