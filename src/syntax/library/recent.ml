(* What OCaml has added up to 5.3, and what the other files leave out. *)

module List = struct
  include List

  let is_empty = function [] -> true | _ :: _ -> false
  let singleton x = [x]
  let rec take_helper n xs = match xs with x :: rest when n > 0 -> x :: take_helper (n - 1) rest | _ -> []
  let rec drop_helper n xs = match xs with _ :: rest when n > 0 -> drop_helper (n - 1) rest | _ -> xs
  let take n xs = if n < 0 then invalid_arg "List.take" else take_helper n xs
  let drop n xs = if n < 0 then invalid_arg "List.drop" else drop_helper n xs
  let rec take_while p xs = match xs with x :: rest when p x -> x :: take_while p rest | _ -> []
  let rec drop_while p xs = match xs with x :: rest when p x -> drop_while p rest | _ -> xs

  let rec find_mapi_helper f i xs =
    match xs with
    | [] -> None
    | x :: rest -> (match f i x with None -> find_mapi_helper f (i + 1) rest | found -> found)

  let find_mapi f xs = find_mapi_helper f 0 xs
  let find_index p xs = find_mapi (fun i x -> if p x then Some i else None) xs
end

(* Each algorithm gives its own result for a comparison that is no order, so Seraph gives none. The
   body of `unspecified_helper` is taken away when the library is loaded. *)
let unspecified_helper (_ : bool) (_ : 'a -> 'a -> int) (xs : 'a list) = xs

let rec ranks_helper order rank xs =
  match xs with
  | x :: (y :: _ as rest) -> (x, rank) :: ranks_helper order (if order x y = 0 then rank else rank + 1) rest
  | [x] -> [(x, rank)]
  | [] -> []

let orders_helper order xs =
  let ranked = ranks_helper order 0 (List.sort order xs) in
  List.for_all (fun (x, i) -> List.for_all (fun (y, j) -> compare (order x y) 0 = compare i j) ranked) ranked

let checked_sort_helper order xs = if orders_helper order xs then List.sort order xs else unspecified_helper false order xs

let checked_sort_uniq_helper order xs =
  if orders_helper order xs then List.sort_uniq order xs else unspecified_helper true order xs

module String = struct
  include String

  let unsafe_get s i = get s i
end

module Char = struct
  include Char

  let unsafe_chr n = chr n
end

module Printf = struct
  (* The type checker expands each application. *)
  let sprintf (_ : string) = ""
  let padding_helper c width text = String.make (max 0 (width - String.length text)) c
  let right_helper width text = padding_helper ' ' width text ^ text
  let left_helper width text = text ^ padding_helper ' ' width text

  let zeros_helper width text = padding_helper '0' width text ^ text

  let rec padded_helper width n =
    if width <= 1 then digits_helper n else padded_helper (width - 1) (n / 10) @ [digit_helper (n mod 10)]

  let decimal_helper width n =
    String_ (if n < 0 then '-' :: padded_helper (width - 1) (- n) else padded_helper width n)

  let character_helper c = String_ [c]
  let quoted_helper text = "\"" ^ String.escaped text ^ "\""

  let rec in_base_helper base n =
    let digit = n mod base in
    let last = [Char_ (if digit < 10 then 48 + digit else 87 + digit)] in
    if n < base || base < 2 then last else in_base_helper base (n / base) @ last

  let unsigned_helper base n = String_ (in_base_helper base (if n < 0 then n - 2 * min_int else n))
  let hexadecimal_helper n = unsigned_helper 16 n
  let capital_helper n = String.uppercase_ascii (unsigned_helper 16 n)
  let octal_helper n = unsigned_helper 8 n
end
