(* The library means what that of OCaml 4.13 does, over mathematical integers. Each function is
   written for proofs: by plain structural recursion where it can be. *)

(* `Other_` stands for the exceptions that no file at hand declares. *)
type exn = Other_ of int

exception Not_found
exception Exit
exception Failure of string
exception Invalid_argument of string
exception Division_by_zero
exception Assert_failure of unit
exception Match_failure of unit
exception End_of_file
exception Stack_overflow
exception Out_of_memory
exception Sys_error of string

type 'a outcome_helper = Returned_ of 'a | Raised_ of exn
type 'a array = Array_ of 'a list

let min a b = if a <= b then a else b
let max a b = if a >= b then a else b
let abs n = if n >= 0 then n else - n
let succ n = n + 1
let pred n = n - 1
let compare a b = if a < b then -1 else if a = b then 0 else 1
let fst (a, _) = a
let snd (_, b) = b
let ignore _ = ()
let ( ~- ) n = - n
let ( ~+ ) n = n + 0
let ( |> ) x f = f x
let ( @@ ) f x = f x
let ( <-> ) (a : bool) (b : bool) = a = b

(* Only at the types where these are the same as = and <>. *)
let ( == ) a b = a = b
let ( != ) a b = a <> b

let ( & ) = ( && )
let ( or ) = ( || )

(* The type checker knows an application of `raise` by the name. *)
let raise (_ : exn) = assert false
let raise e = raise e
let raise_notrace e = raise e
let failwith message = raise (Failure message)
let invalid_arg message = raise (Invalid_argument message)

(* It marks the body of a handler, and is gone once that is lowered. *)
let attempt_helper x = Returned_ x
let resume_helper outcome = match outcome with Returned_ x -> x | Raised_ e -> raise e

let max_int = 4611686018427387903
let min_int = -4611686018427387904

(* What machine integers make of the exact result of an operation. *)
let fits_helper n = if min_int <= n && n <= max_int then n else assert false

let wrap_helper n =
  let range = -2 * min_int in
  ((n - min_int) mod range + range) mod range + min_int

let rec power_of_two_helper n = if n <= 0 then 1 else 2 * power_of_two_helper (n - 1)
let half_helper n = if n >= 0 then n / 2 else (n - 1) / 2

(* OCaml leaves a shift by more than 63 unspecified. *)
let shift_helper n = if 0 <= n && n <= 63 then power_of_two_helper n else assert false
let ( lsl ) a n = a * shift_helper n
let ( asr ) a n = let unit = shift_helper n in if a >= 0 then a / unit else (a + 1) / unit - 1
let ( lsr ) a n = if a >= 0 || n = 0 then a asr n else (a - 2 * min_int) asr n
let lnot a = - a - 1

let rec ( land ) a b =
  if a = 0 then 0
  else if a = -1 then b
  else 2 * (half_helper a land half_helper b) + (if a mod 2 <> 0 && b mod 2 <> 0 then 1 else 0)

let ( lor ) a b = a + b - (a land b)
let ( lxor ) a b = a + b - 2 * (a land b)

(* A sequence is finite, and all of it is computed at once. *)
module Seq = struct
  type 'a t = Seq_ of 'a list
end

module Fun = struct
  let id x = x
  let const x _ = x
  let compose f g x = f (g x)
  let flip f a b = f b a
  let negate p x = not (p x)
end
