(* Total functions that people often write and the standard library lacks. No file can name them.
   A program from examples that uses one gets a copy, without the suffix. *)

let sum_idiom xs = List.fold_left ( + ) 0 xs
let product_idiom xs = List.fold_left ( * ) 1 xs
let maximum_idiom xs = match xs with [] -> 0 | x :: rest -> List.fold_left max x rest
let minimum_idiom xs = match xs with [] -> 0 | x :: rest -> List.fold_left min x rest
let quotient_idiom a b = if b = 0 then 0 else a / b
let remainder_idiom a b = if b = 0 then a else a mod b
let is_even_idiom n = n mod 2 = 0
let is_multiple_idiom a b = b <> 0 && a mod b = 0
let range_idiom n = List.init (max 0 n) (fun i -> i)
let rec digits_idiom n = if n < 10 then [n] else digits_idiom (n / 10) @ [n mod 10]
let of_digits_idiom digits = List.fold_left (fun n digit -> 10 * n + digit) 0 digits

let rec take_idiom n xs = match xs with x :: rest when n > 0 -> x :: take_idiom (n - 1) rest | _ -> []
let rec drop_idiom n xs = match xs with _ :: rest when n > 0 -> drop_idiom (n - 1) rest | _ -> xs
let rec drop_last_idiom xs = match xs with [] | [_] -> [] | x :: rest -> x :: drop_last_idiom rest
let rec last_idiom xs = match xs with [] -> None | [x] -> Some x | _ :: rest -> last_idiom rest
let item_at_idiom i xs = if i < 0 then None else List.nth_opt xs i
let replicate_idiom n x = List.init (max 0 n) (fun _ -> x)
let sorted_idiom xs = List.sort compare xs
let sorted_distinct_idiom xs = List.sort_uniq compare xs
let somes_idiom options = List.filter_map (fun x -> x) options
let occurrences_idiom y xs = List.length (List.filter (fun x -> x = y) xs)

let rec distinct_idiom xs =
  match xs with [] -> [] | x :: rest -> x :: List.filter (fun y -> y <> x) (distinct_idiom rest)

let rec index_of_idiom y xs =
  match xs with
  | [] -> None
  | x :: rest -> if x = y then Some 0 else Option.map succ (index_of_idiom y rest)

let max_by_idiom key xs =
  match xs with
  | [] -> None
  | first :: rest -> Some (List.fold_left (fun best x -> if key x > key best then x else best) first rest)

let min_by_idiom key xs =
  match xs with
  | [] -> None
  | first :: rest -> Some (List.fold_left (fun best x -> if key x < key best then x else best) first rest)

let rec take_while_idiom p xs = match xs with x :: rest when p x -> x :: take_while_idiom p rest | _ -> []
let rec drop_while_idiom p xs = match xs with x :: rest when p x -> drop_while_idiom p rest | _ -> xs

let indexed_idiom xs = List.mapi (fun i x -> (i, x)) xs
let rec zip_idiom xs ys = match (xs, ys) with x :: xt, y :: yt -> (x, y) :: zip_idiom xt yt | _ -> []
let rec neighbours_idiom xs = match xs with x :: (y :: _ as rest) -> (x, y) :: neighbours_idiom rest | _ -> []
let rec suffixes_idiom xs = match xs with [] -> [] | _ :: rest -> xs :: suffixes_idiom rest

let rec prefixes_idiom xs =
  match xs with [] -> [] | x :: rest -> [x] :: List.map (List.cons x) (prefixes_idiom rest)

let rec runs_idiom xs =
  match xs with
  | [] -> []
  | x :: rest -> (
      match runs_idiom rest with
      | (y, count) :: others when x = y -> (y, count + 1) :: others
      | others -> (x, 1) :: others)

(* Without `Seq`, which only OCaml can be emitted with. *)
let chars_idiom s = String.fold_right (fun c rest -> c :: rest) s []
let of_chars_idiom chars = String.concat "" (List.map (String.make 1) chars)
let string_of_char_idiom c = String.make 1 c
let repeat_idiom n s = String.concat "" (List.init (max 0 n) (fun _ -> s))
let pad_left_idiom width c s = String.make (max 0 (width - String.length s)) c ^ s
let pad_right_idiom width c s = s ^ String.make (max 0 (width - String.length s)) c
let words_idiom s = List.filter (fun word -> word <> "") (String.split_on_char ' ' s)
let first_chars_idiom n s = if n >= String.length s then s else String.sub s 0 (max 0 n)

let last_chars_idiom n s =
  if n <= 0 then "" else if n >= String.length s then s else String.sub s (String.length s - n) n

let without_first_idiom n s =
  if n <= 0 then s else if n >= String.length s then "" else String.sub s n (String.length s - n)

let without_last_idiom n s =
  if n <= 0 then s else if n >= String.length s then "" else String.sub s 0 (String.length s - n)

let before_first_idiom c s = match String.split_on_char c s with part :: _ -> part | [] -> s
let after_last_idiom c s = match List.rev (String.split_on_char c s) with part :: _ -> part | [] -> s

let after_first_idiom c s =
  match String.split_on_char c s with _ :: parts -> String.concat (String.make 1 c) parts | [] -> ""

let before_last_idiom c s =
  match List.rev (String.split_on_char c s) with
  | _ :: parts -> String.concat (String.make 1 c) (List.rev parts)
  | [] -> ""

let is_digit_idiom c = '0' <= c && c <= '9'
let is_uppercase_idiom c = 'A' <= c && c <= 'Z'
let is_lowercase_idiom c = 'a' <= c && c <= 'z'
let is_letter_idiom c = ('a' <= c && c <= 'z') || ('A' <= c && c <= 'Z')
let is_vowel_idiom c = String.contains "aeiouAEIOU" c
let digit_value_idiom c = Char.code c - Char.code '0'

let between_idiom low high = List.init (max 0 (high - low + 1)) (fun i -> low + i)
let divisors_idiom n = List.filter (fun d -> d > 0 && n mod d = 0) (List.init (max 0 n) succ)
let rec gcd_idiom a b = if b <= 0 then a else gcd_idiom b (a mod b)
let rec power_idiom base n = if n <= 0 then 1 else base * power_idiom base (n - 1)

let chunks_idiom size xs =
  let count = if size <= 0 then 0 else (List.length xs + size - 1) / size in
  List.init (max 0 count) (fun k -> List.filteri (fun i _ -> k * size <= i && i < (k + 1) * size) xs)

let transpose_idiom rows =
  let width = List.fold_left (fun most row -> max most (List.length row)) 0 rows in
  List.init (max 0 width) (fun i -> List.concat_map (List.filteri (fun j _ -> j = i)) rows)

let char_of_code_idiom code = Char.chr (max 0 (min 255 code))
