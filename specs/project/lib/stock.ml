type t = { held : int; reserved : int }
(*@ with s invariant 0 <= s.reserved <= s.held *)

exception Short of int

let available s = s.held - s.reserved
let delivered n = if n < 0 then invalid_arg "delivered" else { held = n; reserved = 0 }

let reserve n s =
  if n > available s then raise (Short (n - available s)) else { s with reserved = s.reserved + n }
